#include "cbc-core/session/notifications.hpp"

namespace cbc::session {
namespace {

constexpr auto longest_notification_delay = std::chrono::seconds{1};
constexpr std::size_t most_notification_bytes = 1 << 20;

}  // namespace

// A session's own notification is held with its acknowledgement, behind the fence.
void Notifications::add(const wire::Message& notification, std::string_view own, std::string_view known_as,
                        wire::Buffer& output) {
  const std::string_view body = notification.body();
  if (!body.starts_with(own)) return waiting_.append(notification.bytes);
  wire::Writer{waiting_.empty() ? output : waiting_, wire::reply::notification}.bytes(known_as).bytes(
      body.substr(own.size()));
}

void Notifications::release(wire::Buffer& output, TimePoint now) {
  while (!waiting_.empty()) {
    const bool is_overfull = waiting_.size() > most_notification_bytes;
    if (is_paused_ && !is_overfull) return;
    if (covered_ == 0) ask(now);
    if (!gate_.is_answered(ping_)) {
      if (now < deadline_ && !is_overfull) return;
      gate_.distrust(now, false);
      covered_ = waiting_.size();
    }
    waiting_.move_to(output, covered_);
    covered_ = 0;
    deadline_ = never;
  }
}

void Notifications::ask(TimePoint now) {
  covered_ = waiting_.size();
  ping_ = gate_.ask_for_ping(now, wake_, false);
  deadline_ = now + longest_notification_delay;
}

}  // namespace cbc::session
