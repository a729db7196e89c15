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
Submission StreamChannel::next_submission(std::size_t room) {
  if (ended_) output.consume(output.size());
  Submission submission{std::string{output.view().substr(0, room)}};
  output.consume(submission.requests.size());
  requests_.on_sent(submission.requests.size());
  submission.ends_requests = output.empty() && std::exchange(ending_output_, false);
  if (!submission.requests.empty() || credit_ >= credit_step) submission.credit = std::exchange(credit_, 0);
  return submission;
}

void StreamChannel::pump(bool want_input) {
  if (want_input) credit_ += std::exchange(delivered_, 0);
  Submission submission = next_submission(requests_.room());
  if (owner_ && (!submission.requests.empty() || submission.credit > 0 || submission.ends_requests))
    send_(std::move(submission));
}

void StreamChannel::close() {
  const auto owner = std::move(owner_);
  if (!owner) return;
  // There is no later chance, so the reserve is not asked.
  Submission submission = next_submission(window - requests_.used());
  submission.closes = true;
  send_(std::move(submission));
}

}  // namespace cbc::dedup
