#include "cbc-core/modes/dedup/relay.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/modes/dedup/database_backend.hpp"

namespace cbc::dedup {

// It lives as long as its channel is open.
class Relay::Link final : public net::ChannelOwner, public std::enable_shared_from_this<Link> {
 public:
  Link(Relay& relay, std::shared_ptr<net::SocketChannel> channel, const link::RelayTerms& terms)
      : relay_{relay}, channel_{std::move(channel)}, timer_{relay.loop_, [this] {
                                                              shared_from_this()->flush();
                                                            }} {
    end_.emplace(terms, [this](StreamId id, std::string_view packet) {
      return dial_database(relay_.loop_, *relay_.destination_, packet, [this, id] { on_backend_event(id); });
    });
  }

  void on_channel_event() override {
    if (!end_) return;
    if (!end_->read(channel_->input)) return drop("it does not speak the relay's protocol");
    if (channel_->ended()) return drop(channel_->failure());
    flush();
  }

  void forget() {
    if (end_) end_->forget();
  }

  void drop(const std::string& reason) {
    if (!end_) return;
    end_.reset();
    channel_->close();
    reason.empty() ? spdlog::info("an edge's relay link has closed")
                   : spdlog::warn("closed an edge's relay link: {}", reason);
  }

 private:
  // The replies that one turn of the loop brings share a packet.
  void on_backend_event(StreamId id) {
    end_->notice(id);
    if (std::exchange(will_flush_, true)) return;
    relay_.loop_.post([weak = weak_from_this()] {
      const auto self = weak.lock();
      if (!self) return;
      self->will_flush_ = false;
      self->flush();
    });
  }

  void flush() {
    if (!end_) return;
    channel_->drain([this] { end_->write(channel_->output, Clock::now()); });
    if (channel_->backlog() == 0) timer_.set(end_->next_due());
  }

  Relay& relay_;
  std::shared_ptr<net::SocketChannel> channel_;
  net::Timer timer_;
  std::optional<OriginEnd> end_;
  bool will_flush_ = false;
};

Relay::~Relay() {
  for (const auto& weak : links_) {
    if (const auto link = weak.lock()) link->drop("");
  }
}

void Relay::admit(const std::shared_ptr<net::SocketChannel>& channel, const link::RelayTerms& terms) {
  spdlog::info("relaying an edge's connections to {}", destination_->route.server.text());
  links_.remove_if([](const auto& link) { return link.expired(); });
  channel->limit_unsent(enough_output);
  const auto link = std::make_shared<Link>(*this, channel, terms);
  links_.push_back(link);
  channel->hand_to(link);
  link->on_channel_event();
}

void Relay::forget() {
  for (const auto& weak : links_) {
    if (const auto link = weak.lock()) link->forget();
  }
}

}  // namespace cbc::dedup
