#pragma once

#include "cbc-core/session/backend.hpp"
#include "cbc-core/session/timed_read.hpp"

namespace cbc::session {

// A TimeProbe finds the validity of a forwarded TimedRead.
//
// The result depends on a time only through how each row's column compares with it, and so is the same up to
// the column's nearest values on either side. The probe asks for those, among the rows that the statement's
// equality conditions leave. Its snapshot is later than the statement's, but a change to any of those rows in
// between voids the ticket, since the probe of the state comes last.
class TimeProbe : public std::enable_shared_from_this<TimeProbe> {
 public:
  // The first message of the read's request was sent at `began_at`.
  TimeProbe(TimedRead read, const SentMessage& sent, std::vector<sql::Oid> types, const Settings& settings,
            TimePoint began_at);

  // It must stand right behind the read's request, and leaves a transaction block as it has found it.
  void send(Backend& origin, const Settings& settings, bool in_block, TimePoint now);

  const TimedRead& read() const { return read_; }
  // Whether a validity is to be expected, for a read that has turned out to have these types and settings.
  bool suits(std::span<const sql::Oid> types, const Settings& settings) const;
  // The read has succeeded, and no more replies are awaited. Nothing if its result cannot be stored.
  std::optional<cache::Validity> conclude();

 private:
  std::string question(std::span<const wire::Parameter> parameters) const;
  std::string ask_about(const sql::TimeUse& use, sql::Oid type, const std::vector<std::string>& values,
                        std::span<const wire::Parameter> parameters) const;
  std::optional<cache::Validity> validity() const;

  TimedRead read_;
  std::shared_ptr<const cache::Query> query_;
  std::string arguments_;
  std::vector<sql::Oid> types_;
  bool is_in_utc_;
  TimePoint began_at_;
  TimePoint sent_at_;

  bool is_sent_ = false;
  bool has_failed_ = false;
  std::string row_;
  TimePoint answered_at_;
};

}  // namespace cbc::session
