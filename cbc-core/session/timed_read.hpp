#pragma once

#include "cbc-core/session/database.hpp"
#include "cbc-core/session/execution.hpp"

namespace cbc::session {

// A TimedRead is a read whose result holds only for a time: it reads the clock, has a timestamp that moves
// with the application's clock, or is cached for a stated time. Its entry has a validity.
struct TimedRead {
  struct Moving {
    const sql::TimeUse* use = nullptr;  // It is the template's.
    sql::Oid type = 0;
    cache::Span value;
  };

  // Nothing for a read that takes an ordinary entry. A simple Query has no arguments.
  static std::optional<TimedRead> of(Database& database, const cache::Query& query, const Settings& settings,
                                     std::string_view arguments, std::span<const sql::Oid> types);

  // These keys leave out the moving times. The second is that of an execution.
  std::string key(std::string_view fingerprint) const;
  std::string key(std::string_view fingerprint, const Prepared& prepared, Execution execution) const;
  // An entry's validity must contain this.
  cache::Validity needs_at(TimePoint now) const;

  std::vector<Moving> moving;
  std::string rest;  // It has all that the statement or its arguments say besides.
};

// Under such a time zone, a timestamp is the same number with and without it.
bool is_in_utc(const Settings& settings);

}  // namespace cbc::session
