#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "cbc-core/clock.hpp"
#include "cbc-core/sql/catalog.hpp"

namespace cbc::session {

// These settings decide how a constant or parameter of a built-in type is read, and how a value is written.
inline constexpr std::array<std::string_view, 10> value_settings{"TimeZone",
                                                                 "DateStyle",
                                                                 "IntervalStyle",
                                                                 "timezone_abbreviations",
                                                                 "extra_float_digits",
                                                                 "bytea_output",
                                                                 "standard_conforming_strings",
                                                                 "backslash_quote",
                                                                 "array_nulls",
                                                                 "transform_null_equals"};

// Settings are the state of a session that results depend on. Most of it is never reported on the wire, so
// the edge asks the session itself after anything that may have changed it.
struct Settings {
  // Zero stands for none.
  struct Timeouts {
    Duration idle_session{};
    Duration idle_in_transaction{};
    Duration transaction{};
    Duration statement{};
    Duration lock{};
  };

  // With extensions, its parameter is the names of their settings, with a blank between them.
  static const std::string& probe_sql(bool with_extensions = false);
  // `server` is the identity of the database that the origin service follows.
  static Settings from_probe(const std::vector<std::string_view>& row, std::string_view server,
                             std::uint64_t epoch);

  // A session that is elsewhere stays there, and its other settings do not matter.
  void forget() { epoch = is_elsewhere ? epoch : 0; }

  std::uint64_t epoch = 0;  // The edge's, when the probe was sent. Zero while the rest is only a guess.
  // Set if the probe ran under a change to roles or schemas that may have been undone. Never null with an
  // epoch.
  std::shared_ptr<std::atomic<bool>> is_void;
  std::string fingerprint;
  sql::Dialect dialect;
  // The values of value_settings, with a \1 after each but the last.
  std::string value_format;
  bool is_elsewhere = false;  // In a database that the origin service does not follow.
  bool is_on_another_server = false;
  bool has_private_names = false;  // Temporary objects may shadow what the catalog shows.
  bool reads_committed = true;
  bool commits_asynchronously = false;
  bool may_wait_for_snapshot = false;  // DEFERRABLE by default, so a probe of the state could hang.
  bool may_call_probes = false;        // Every role may, so that they cannot make a transaction fail.
  Timeouts timeouts;
  // The session's prepared statements, which functions can make and drop unseen.
  std::vector<std::string> prepared_in_sql;
  std::vector<std::string> prepared_by_parse;
};

}  // namespace cbc::session
