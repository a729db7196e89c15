#include "cbc-core/modes/dedup/edge_end.hpp"

#include <algorithm>
#include <utility>

namespace cbc::dedup {

EdgeEnd::EdgeEnd(const link::RelayTerms& terms, Statistics& statistics)
    : statistics_{statistics}, decoder_{terms, statistics} {
  if (terms.compression != link::Compression::none) decompressor_.emplace();
}

void EdgeEnd::open(StreamId id, std::string_view packet) {
  streams_.try_emplace(id);
  write_frame(urgent_, {Frame::Kind::open, id, 0, packet});
}

void EdgeEnd::submit(StreamId id, const Submission& submission) {
  Stream& stream = streams_.at(id);
  stream.requests.append(submission.requests);
  stream.credit += submission.credit;
  stream.ends_requests |= submission.ends_requests;
  stream.closes |= submission.closes;
  if (!std::exchange(stream.is_queued, true)) queue_.push_back(id);
}

void EdgeEnd::forget() {
  decoder_.forget();
  statistics_.store_bytes = 0;
  write_frame(urgent_, {Frame::Kind::reset});
}

void EdgeEnd::write(wire::Buffer& output) {
  urgent_.move_to(output);
  for (; !queue_.empty() && output.size() < enough_output; queue_.pop_front()) serve(queue_.front(), output);
}

void EdgeEnd::serve(StreamId id, wire::Buffer& output) {
  Stream& stream = streams_.at(id);
  const std::string_view part = stream.requests.view().substr(0, enough_output);
  if (!part.empty() || stream.credit > 0)
    write_frame(output, {Frame::Kind::requests, id, stream.credit, part});
  stream.credited += std::exchange(stream.credit, 0);
  stream.requests.consume(part.size());
  if (!stream.requests.empty()) return queue_.push_back(id);
  stream.is_queued = false;
  if (std::exchange(stream.ends_requests, false)) write_frame(output, {Frame::Kind::end, id});
  if (!stream.closes) return;
  write_frame(output, {Frame::Kind::close, id});
  streams_.erase(id);
}

bool EdgeEnd::read(wire::Buffer& input, Deliveries& deliveries) {
  const std::size_t before = input.size();
  auto unpacking = Decompressor::Outcome::done;
  bool is_sound = true;
  // The decompressor may take input and give nothing yet.
  is_amid_frame_ |= before > 0;
  while (is_sound && (!input.empty() || unpacking == Decompressor::Outcome::more)) {
    if (decompressor_) unpacking = decompressor_->unpack(input, unpacked_);
    is_sound = unpacking != Decompressor::Outcome::malformed &&
               read_frames(decompressor_ ? unpacked_ : input,
                           [&](const Frame& frame) { return apply(frame, deliveries); });
    if (!decompressor_) break;
  }
  is_amid_frame_ |= !input.empty() || !unpacked_.empty();
  statistics_.link_bytes += before - input.size();
  statistics_.store_bytes = decoder_.stored_bytes();
  return is_sound;
}

bool EdgeEnd::apply(const Frame& frame, Deliveries& deliveries) {
  is_amid_frame_ = false;
  if (frame.kind == Frame::Kind::ping) return true;
  const auto found = streams_.find(frame.stream);
  if (found == streams_.end()) {
    // The stream has closed, but the origin counts on the store having seen this.
    std::string unused;
    if (frame.kind == Frame::Kind::piece || frame.kind == Frame::Kind::piece_again)
      decoder_.decode(frame.payload, 0, unused);
    return true;
  }
  Stream& stream = found->second;
  Delivery& delivery = deliveries[frame.stream];
  if (frame.kind == Frame::Kind::piece) {
    if (!take_piece(frame, stream, delivery)) return false;
  } else if (frame.kind == Frame::Kind::piece_again) {
    if (!take_piece_again(frame, stream, delivery)) return false;
  } else if (frame.kind == Frame::Kind::credit) {
    delivery.credit += frame.number;
  } else if (frame.kind == Frame::Kind::certificate) {
    delivery.certificate = frame.payload;
  } else if (frame.kind == Frame::Kind::end) {
    stream.end = frame.payload;
  } else {
    return false;
  }
  if (stream.waiting.empty()) delivery.end = stream.end;
  return true;
}

bool EdgeEnd::take_piece(const Frame& frame, Stream& stream, Delivery& delivery) {
  const std::uint64_t offset = std::exchange(stream.received, stream.received + frame.number);
  if (frame.number == 0 || frame.number > largest_piece || offset - stream.credited >= window) return false;
  statistics_.reply_bytes += frame.number;
  Waiting piece{offset, frame.number};
  const bool is_next = stream.waiting.empty();
  const auto outcome = decoder_.decode(frame.payload, piece.size, is_next ? delivery.replies : piece.bytes);
  if (outcome == Decoder::Outcome::lacking) {
    write_frame(urgent_, {Frame::Kind::fetch, frame.stream, offset});
    ++statistics_.fetches;
    delivery.delays.trips += is_next;
  }
  if (!is_next || outcome == Decoder::Outcome::lacking) stream.waiting.push_back(std::move(piece));
  return outcome != Decoder::Outcome::malformed;
}

// Fetches are answered in order, so it is for the first piece that waits.
bool EdgeEnd::take_piece_again(const Frame& frame, Stream& stream, Delivery& delivery) {
  auto& waiting = stream.waiting;
  if (waiting.empty() || waiting.front().offset != frame.number) return false;
  if (decoder_.decode(frame.payload, waiting.front().size, waiting.front().bytes) !=
      Decoder::Outcome::complete)
    return false;
  for (; !waiting.empty() && !waiting.front().bytes.empty(); waiting.pop_front())
    delivery.replies += waiting.front().bytes;
  return true;
}

}  // namespace cbc::dedup
