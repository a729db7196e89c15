#include "cbc-core/session/route.hpp"

#include <algorithm>

namespace cbc::session {

ResultSource::Outcome Route::answer(bool is_directive, TimePoint now) {
  using Source = ResultSource;
  if (input_.size() == incomplete_size_) return Source::Wait{};
  // The rest may come at any time, and what was found for the start is then too old.
  if (std::exchange(incomplete_size_, 0) > 0) start_over();
  request_.is_directive = is_directive;
  waits_until_.reset();
  while (next_ < sources_.size()) {
    Source::Outcome outcome = sources_[next_]->answer(request_, now);
    if (std::holds_alternative<Source::Pass>(outcome)) {
      ++next_;
    } else if (auto* const result = std::get_if<Result>(&outcome)) {
      take_result(std::move(*result), now);
    } else if (const auto* const wait = std::get_if<Source::Wait>(&outcome)) {
      waits_until_ = wait->until;
      return outcome;
    } else if (std::holds_alternative<wire::Incomplete>(outcome)) {
      if (!request_.found.empty()) incomplete_size_ = input_.size();
      next_ = 0;
      return Source::Wait{};
    } else {
      if (std::holds_alternative<Source::Failure>(outcome) && !answer_up_to_miss(now)) break;
      start_over();
      return outcome;
    }
  }
  start_over();
  return Source::Pass{};
}

// A hit is counted when it is served.
void Route::take_result(Result result, TimePoint now) {
  Request::Miss& miss = *request_.miss;
  const cache::Template& of = *miss.read.query->of;
  Counters& counters = worker_.counters_for(of);
  counters.category_of(of).add_wait(now - miss.missed_at);
  if (result.kind != Result::Kind::hit) counters.category_of(of).misses.add();
  if (result.kind == Result::Kind::fetched) {
    counters.forwarded(sql::Reason::none).add();
    of.forwards.fetch_add(1, std::memory_order_relaxed);
    of.note_miss(now - miss.missed_at);
  }
  request_.found.push_back({std::move(miss.entry.key), miss.read.query->of, std::move(result)});
  next_ = 0;
}

// What came before a statement that has failed counts, a BEGIN above all. If that can no longer be answered
// here, the whole request runs again.
bool Route::answer_up_to_miss(TimePoint now) {
  const std::size_t size = request_.miss->end - request_.miss->start;
  request_.end = request_.miss->start;
  if (request_.end > 0 &&
      !std::holds_alternative<ResultSource::Answered>(sources_.front()->answer(request_, now)))
    return false;
  input_.consume(size);
  return true;
}

void Route::start_over() {
  request_.end = SIZE_MAX;
  request_.miss.reset();
  request_.found.clear();
  next_ = 0;
}

bool Route::is_amid_message() const {
  return std::any_of(sources_.begin(), sources_.end(), std::mem_fn(&ResultSource::is_amid_message));
}

std::size_t Route::bytes() const {
  std::size_t sum = request_.found_bytes();
  for (const auto& source : sources_) sum += source->bytes();
  return sum;
}

}  // namespace cbc::session
