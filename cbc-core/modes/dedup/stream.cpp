#include "cbc-core/modes/dedup/stream.hpp"

#include <utility>

namespace cbc::dedup {

void StreamChannel::take(Delivery delivery) {
  const auto owner = owner_;
  if (!owner) return;
  if (!delivery.certificate.empty()) certificate_ = std::move(delivery.certificate);
  input.append(delivery.replies);
  delivered_ += delivery.replies.size();
  delays_.trips += delivery.delays.trips;
  delays_.transfer += delivery.delays.transfer;
  requests_.on_credit(delivery.credit);
  if (delivery.end && !std::exchange(ended_, true)) failure_ = std::move(*delivery.end);
  if (delivery.credit > 0) pump(false);
  owner->on_channel_event();
}

// As with a socket, what a departed peer would have got is dropped.
Errand StreamChannel::next_errand(std::size_t room) {
  if (ended_) output.consume(output.size());
  Errand errand{std::string{output.view().substr(0, room)}};
  output.consume(errand.requests.size());
  requests_.on_sent(errand.requests.size());
  errand.ends_requests = output.empty() && std::exchange(ending_output_, false);
  if (!errand.requests.empty() || credit_ >= credit_step) errand.credit = std::exchange(credit_, 0);
  return errand;
}

void StreamChannel::pump(bool want_input) {
  if (want_input) credit_ += std::exchange(delivered_, 0);
  Errand errand = next_errand(requests_.room());
  if (owner_ && (!errand.requests.empty() || errand.credit > 0 || errand.ends_requests))
    send_(std::move(errand));
}

void StreamChannel::close() {
  const auto owner = std::move(owner_);
  if (!owner) return;
  // There is no later chance, so the reserve is not asked.
  Errand errand = next_errand(window - requests_.used());
  errand.closes = true;
  send_(std::move(errand));
}

}  // namespace cbc::dedup
