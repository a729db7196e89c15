#pragma once

#include <mutex>

#include "cbc-core/clock.hpp"
#include "cbc-core/sql/verdict.hpp"

namespace cbc::demand {

// LastWrites knows when each table and column was last written through this edge. It is thread-safe.
class LastWrites {
 public:
  // What was written before `start` is not known.
  explicit LastWrites(TimePoint start) : anything_{start} {}

  void note(const sql::Verdict& writer, TimePoint now);
  void note_anything(TimePoint now);
  // Takes anything to have been written then, which frees the records of tables and columns that are gone.
  void forget_until(TimePoint time);
  bool have_overtaken(const sql::Verdict& reader, TimePoint asked_at) const;

 private:
  struct Table {
    TimePoint rows = TimePoint::min();
    sql::ByName<TimePoint> columns;
  };

  mutable std::mutex mutex_;
  TimePoint anything_;
  std::map<sql::Oid, Table> tables_;
};

}  // namespace cbc::demand
