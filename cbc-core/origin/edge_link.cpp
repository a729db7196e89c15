#include "cbc-core/origin/edge_link.hpp"

#include <spdlog/spdlog.h>

#include <utility>

namespace cbc::origin {
namespace {

constexpr std::size_t most_new_links = 1000;

}  // namespace

void EdgeLink::refuse(const std::string& reason) {
  if (is_dropped_) return;
  send(link::Refusal{reason});
  drop("");
}

void EdgeLink::drop(const std::string& reason) {
  if (std::exchange(is_dropped_, true)) return;
  on_dropped(reason);
  channel_->close();
}

// A NewLink has not yet sent its greeting. It lives for as long as it owns its channel.
class GreetingReader::NewLink final : public EdgeLink {
 public:
  explicit NewLink(GreetingReader& reader) : EdgeLink{reader.loop_}, reader_{reader} {}

  void start(FileDescriptor socket) {
    channel_ = net::SocketChannel::adopt(reader_.loop_, std::move(socket), shared_from_this());
    if (reader_.tls_) channel_->start_tls(reader_.tls_->accept());
    note_sign_of_life();
    channel_->pump(true);
  }

  void on_channel_event() override {
    const wire::Framed framed = wire::next_message(channel_->input.view(), link::largest_hello);
    if (std::holds_alternative<wire::Incomplete>(framed))
      return channel_->ended() ? drop(channel_->failure()) : channel_->pump(true);
    const auto* const message = std::get_if<wire::Message>(&framed);
    const auto greeting = message ? link::read_to_origin(*message) : std::nullopt;
    if (!greeting || !(std::holds_alternative<link::Hello>(*greeting) ||
                       std::holds_alternative<link::OpenRelay>(*greeting)))
      return drop("it does not speak the link's protocol; give both ends the same --secret-file");
    channel_->input.consume(message->bytes.size());
    reader_.on_greeting_(*this, *greeting);
  }

 private:
  // An edge that is turned away tries again several times a second.
  void on_dropped(const std::string& reason) override {
    if (std::exchange(reader_.last_rejection_, reason) != reason && !reason.empty())
      spdlog::warn("dropped an edge: {}", reason);
  }

  GreetingReader& reader_;
};

GreetingReader::~GreetingReader() {
  for (const auto& weak : links_) {
    if (const auto edge = weak.lock()) edge->refuse("it is shutting down");
  }
}

void GreetingReader::accept(FileDescriptor socket) {
  links_.remove_if([](const auto& weak) { return weak.expired(); });
  const auto edge = std::make_shared<NewLink>(*this);
  links_.emplace_back(edge);
  edge->start(std::move(socket));
  if (links_.size() > most_new_links) edge->refuse(fmt::format("{} others are connecting", most_new_links));
}

}  // namespace cbc::origin
