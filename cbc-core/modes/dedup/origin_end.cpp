#include "cbc-core/modes/dedup/origin_end.hpp"

#include <algorithm>

namespace cbc::dedup {
namespace {

// Rows wait this long for the rest of their result, and then go one by one.
constexpr auto linger = std::chrono::milliseconds{5};

}  // namespace

OriginEnd::OriginEnd(link::RelayTerms terms, Dial dial)
    : terms_{std::move(terms)}, dial_{std::move(dial)}, encoder_{terms_} {
  if (terms_.compression != link::Compression::none) compressor_.emplace(terms_.compression);
}

bool OriginEnd::read(wire::Buffer& input) {
  return read_frames(input, [this](const Frame& frame) { return apply(frame); });
}

bool OriginEnd::apply(const Frame& frame) {
  if (frame.kind == Frame::Kind::reset) {
    forget();
    return true;
  }
  if (frame.kind == Frame::Kind::ping) {
    owes_ping_ = true;
    return true;
  }
  const auto found = streams_.find(frame.stream);
  if (found == streams_.end()) {
    auto backend = frame.kind == Frame::Kind::open ? dial_(frame.stream, frame.payload) : nullptr;
    if (!backend) return false;
    streams_.emplace(frame.stream, Stream{std::move(backend), Splitter{terms_}, Window{borrowed_}});
    notice(frame.stream);
    return true;
  }
  switch (frame.kind) {
    case Frame::Kind::requests:
      return take_requests(frame, found->second);
    case Frame::Kind::fetch:
      return send_again(frame, found->second);
    case Frame::Kind::end:
      found->second.backend->end_requests();
      return true;
    case Frame::Kind::close:
      streams_.erase(found);
      return true;
    default:
      return false;
  }
}

bool OriginEnd::take_requests(const Frame& frame, Stream& stream) {
  stream.uncredited_requests += frame.payload.size();
  if (frame.number > stream.replies.used() || stream.uncredited_requests > window) return false;
  stream.replies.on_credit(frame.number);
  while (!stream.guessed.empty() && stream.guessed.front().first < stream.sent - stream.replies.used())
    stream.guessed.pop_front();
  if (!frame.payload.empty()) stream.backend->send(frame.payload);
  if (stream.awaits_credit || stream.uncredited_requests >= credit_step) notice(frame.stream);
  return true;
}

bool OriginEnd::send_again(const Frame& frame, Stream& stream) {
  const auto found = std::find_if(stream.guessed.begin(), stream.guessed.end(),
                                  [&](const auto& guess) { return guess.first == frame.number; });
  if (found == stream.guessed.end()) return false;
  write_frame(frames_,
              {Frame::Kind::piece_again, frame.stream, frame.number, encoder_.spell_out(found->second)});
  stream.guessed.erase(found);
  return true;
}

void OriginEnd::notice(StreamId id) {
  const auto found = streams_.find(id);
  if (found != streams_.end() && !std::exchange(found->second.is_queued, true)) queue_.push_back(id);
}

void OriginEnd::write(wire::Buffer& output, TimePoint now) {
  for (; next_due() <= now; lingering_.pop_front()) notice(lingering_.front().second);
  if (std::exchange(owes_ping_, false)) write_frame(frames_, {Frame::Kind::ping});
  do {
    while (!queue_.empty() && output.size() + frames_.size() < enough_output) {
      const auto found = streams_.find(queue_.front());
      queue_.pop_front();
      if (found == streams_.end()) continue;
      found->second.is_queued = false;
      serve(found->first, found->second, now);
    }
    compressor_ ? compressor_->pack(frames_, output) : frames_.move_to(output);
  } while (!queue_.empty() && output.size() < enough_output);
}

void OriginEnd::serve(StreamId id, Stream& stream, TimePoint now) {
  using Patience = Splitter::Patience;
  const auto state = stream.has_ended ? std::nullopt : stream.backend->state();
  if (!state) return;
  if (!std::exchange(stream.has_certified, true) && !state->certificate.empty())
    write_frame(frames_, {Frame::Kind::certificate, id, 0, state->certificate});
  if (stream.uncredited_requests >= state->unsent_requests + credit_step) {
    write_frame(frames_, {Frame::Kind::credit, id, stream.uncredited_requests - state->unsent_requests});
    stream.uncredited_requests = state->unsent_requests;
  }
  stream.awaits_credit = stream.replies.room() == 0;
  if (stream.awaits_credit) return;

  const Patience patience = state->end                  ? Patience::everything
                            : now >= stream.holds_until ? Patience::whole_messages
                                                        : Patience::wait_for_result;
  if (auto piece = stream.splitter.next(state->replies, patience)) {
    send(id, stream, std::move(*piece));
    if (state->end || !state->replies.empty() || stream.splitter.is_holding()) notice(id);
  } else if (state->end) {
    write_frame(frames_, {Frame::Kind::end, id, 0, *state->end});
    stream.has_ended = true;
  } else if (stream.splitter.is_holding() && stream.holds_until == never) {
    stream.holds_until = now + linger;
    lingering_.emplace_back(stream.holds_until, id);
  }
  stream.backend->resume();
}

void OriginEnd::send(StreamId id, Stream& stream, Piece piece) {
  const std::size_t size = piece.bytes.size();
  const Encoder::Recipe recipe = encoder_.encode(piece);
  write_frame(frames_, {Frame::Kind::piece, id, size, recipe.bytes});
  if (recipe.relies_on_store) stream.guessed.emplace_back(stream.sent, std::move(piece));
  stream.sent += size;
  stream.replies.on_sent(size);
  stream.holds_until = never;
}

}  // namespace cbc::dedup
