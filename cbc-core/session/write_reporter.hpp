#pragma once

#include "cbc-core/session/backend.hpp"
#include "cbc-core/session/client_state.hpp"

namespace cbc::session {

// A WriteReporter carries out WritePolicy::report. It gathers what a transaction writes, and reports that
// once it may have committed, before the client hears of it.
class WriteReporter {
 public:
  WriteReporter(Worker& worker, const ClientState& state, const Backend& origin)
      : worker_{worker}, state_{state}, origin_{origin} {}
  WriteReporter(const WriteReporter&) = delete;
  // The session has ended, and whatever it had sent may yet have committed.
  ~WriteReporter();

  // It comes before the effects are charged. With `is_other_statement`, the name that was bound no longer
  // meant what the edge took it to.
  void on_statement(const SentMessage& sent, bool is_other_statement);
  // The tag of a statement that completed. An error counts as ROLLBACK.
  void on_outcome(std::string_view tag);

  // Both are false if the write needs a fence instead. The second is for a ReadyForQuery.
  bool report(TimePoint now);
  bool settle(bool may_have_committed, bool has_ended, TimePoint now);

 private:
  struct Written {
    std::vector<cache::Change> changes;
    std::vector<std::shared_ptr<const cache::Template>> writers;
    std::uint32_t statements = 0;
    std::uint64_t epoch = 0;  // The first was judged in this one.
    bool is_unknown = false;
    bool keeps_settings = false;
    bool may_have_committed_a_part = false;
    bool is_rolled_back = false;
  };

  Worker& worker_;
  const ClientState& state_;
  const Backend& origin_;
  Written written_;
};

}  // namespace cbc::session
