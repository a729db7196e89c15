#include "cbc-core/origin/reception.hpp"

#include <spdlog/spdlog.h>

namespace cbc::origin {
namespace {

constexpr std::size_t most_callers = 1000;
constexpr auto longest_wait_for_greeting = std::chrono::seconds{30};

}  // namespace

// It lives as long as it owns its channel.
class Reception::Caller final : public net::ChannelOwner, public std::enable_shared_from_this<Caller> {
 public:
  explicit Caller(Reception& reception)
      : reception_{reception}, silence_{reception.loop_, [this] {
                                          shared_from_this()->drop("it fell silent");
                                        }} {}

  void start(FileDescriptor socket) {
    channel_ = net::SocketChannel::adopt(reception_.loop_, std::move(socket), shared_from_this());
    if (reception_.tls_) channel_->start_tls(reception_.tls_->accept());
    silence_.set(Clock::now() + longest_wait_for_greeting);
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
    if (const auto refusal = reception_.admit_(channel_, *greeting)) refuse(*refusal);
  }

  void refuse(const std::string& reason) {
    link::write(channel_->output, link::ToEdge{link::Refusal{reason}});
    drop("");
  }

 private:
  void drop(const std::string& reason) {
    // An edge that is turned away tries again several times a second.
    if (std::exchange(reception_.last_rejection_, reason) != reason && !reason.empty())
      spdlog::warn("dropped an edge: {}", reason);
    channel_->close();
  }

  Reception& reception_;
  net::Timer silence_;
  std::shared_ptr<net::SocketChannel> channel_;
};

Reception::~Reception() {
  for (const auto& weak : callers_) {
    if (const auto caller = weak.lock()) caller->refuse("it is shutting down");
  }
}

void Reception::accept(FileDescriptor socket) {
  callers_.remove_if([](const auto& caller) { return caller.expired(); });
  const auto caller = std::make_shared<Caller>(*this);
  callers_.push_back(caller);
  caller->start(std::move(socket));
  if (callers_.size() > most_callers) caller->refuse(fmt::format("{} others are connecting", most_callers));
}

}  // namespace cbc::origin
