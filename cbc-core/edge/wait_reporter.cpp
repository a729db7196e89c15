#include "cbc-core/edge/wait_reporter.hpp"

#include <fmt/format.h>

namespace cbc::edge {

WaitReporter::WaitReporter(std::unique_ptr<session::Session> watched, session::Peer client,
                           std::function<const net::Channel*()> origin, const session::Counters& counters)
    : watched_{std::move(watched)}, client_{client}, origin_{std::move(origin)}, counters_{counters} {}

TimePoint WaitReporter::advance(TimePoint now) {
  if (!request_ && !client_.from.empty()) request_ = Request{now, delays()};
  const net::Channel* const origin = origin_();
  if (origin && origin->input.size() > unread_of_origin_) on_origin_input(now);
  const std::size_t to_client = client_.to.size(), to_origin = origin ? origin->output.size() : 0;
  // The counters are this thread's, so all that they gain meanwhile is this session's.
  const std::uint64_t shared_misses = counters_.shared_misses.get();
  const TimePoint deadline = watched_->advance(now);
  unread_of_origin_ = origin ? origin->input.size() : 0;
  is_amid_reply_ = unread_of_origin_ > 0 || watched_->is_amid_message();
  if (request_) {
    request_->awaits_origin |= origin && origin->output.size() > to_origin;
    request_->trips += counters_.shared_misses.get() - shared_misses;
  }
  if (const auto ready = find_last_ready(to_client)) {
    if (request_) finish_request(now);
    if (totals_ != reported_) report_before(*ready);
  }
  return deadline;
}

// What is sent to the origin is a trip only if an answer comes before the client has its own. A pause amid a
// message is the link's, while one between two messages is the server's.
void WaitReporter::on_origin_input(TimePoint now) {
  const TimePoint heard_before = std::exchange(origin_heard_at_, now);
  if (!request_) return;
  if (request_->trips > 0 && is_amid_reply_) request_->transfer += now - heard_before;
  request_->trips += std::exchange(request_->awaits_origin, false);
}

// No session writes part of a message's header.
std::optional<std::size_t> WaitReporter::find_last_ready(std::size_t start) {
  const std::string_view output = client_.to.view();
  std::optional<std::size_t> ready;
  std::size_t place = start + left_of_output_;
  for (; place < output.size(); place += wire::claimed_size(output.substr(place))) {
    if (output[place] == wire::reply::ready) ready = place;
  }
  left_of_output_ = place - output.size();
  return ready;
}

void WaitReporter::finish_request(TimePoint now) {
  const Request request = *std::exchange(request_, std::nullopt);
  const Duration waited = now - request.came_at;
  if (request.trips == 0) {
    totals_.local += waited;
    return;
  }
  // A tunnel hands a reply over in large pieces, so it alone has seen them arrive.
  const Duration of_pieces = delays().transfer - request.delays_before.transfer;
  totals_.trips += request.trips + delays().trips - request.delays_before.trips;
  totals_.remote += waited;
  totals_.transfer += std::min(waited, std::max(request.transfer, of_pieces));
}

void WaitReporter::report_before(std::size_t place) {
  constexpr std::chrono::microseconds unit{1};
  const std::string rest{client_.to.view().substr(place)};
  client_.to.truncate(place);
  wire::Writer{client_.to, wire::reply::parameter_status}
      .cstring("cbc.waits")
      .cstring(fmt::format("{},{},{},{}", totals_.trips, totals_.remote / unit, totals_.transfer / unit,
                           totals_.local / unit));
  client_.to.append(rest);
  reported_ = totals_;
}

}  // namespace cbc::edge
