#pragma once

#include "cbc-core/session/result_source.hpp"

namespace cbc::session {

// A Route takes each request of a session through its result sources, in order. Whenever one finds the reply
// to a miss, it starts again at the first, so that a request is answered either wholly or not at all.
class Route {
 public:
  Route(Worker& worker, wire::Buffer& input) : worker_{worker}, input_{input} {}

  void set_sources(ResultSources sources) { sources_ = std::move(sources); }
  const ResultSources& sources() const { return sources_; }

  // With Pass, the request is to be forwarded. With Failure, it has been taken from the input. A Result or
  // Incomplete never comes.
  ResultSource::Outcome answer(bool is_directive, TimePoint now);
  std::unique_ptr<SharedMisses::Leader> take_leader() { return std::move(request_.leader); }
  bool is_waiting() const { return waits_until_.has_value(); }
  TimePoint deadline() const { return waits_until_.value_or(never); }
  // The end of the input has been replaced, perhaps by one as long.
  void on_input_replaced() { incomplete_size_ = incomplete_size_ > 0 ? SIZE_MAX : 0; }

  bool is_amid_message() const;
  std::size_t bytes() const;

 private:
  void take_result(Result result, TimePoint now);
  bool answer_up_to_miss(TimePoint now);
  void start_over();

  Worker& worker_;
  wire::Buffer& input_;
  ResultSources sources_;
  Request request_;
  std::size_t next_ = 0;
  std::optional<TimePoint> waits_until_;
  std::size_t incomplete_size_ = 0;  // The input had this size when results were found for only its start.
};

}  // namespace cbc::session
