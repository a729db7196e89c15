#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "cbc-core/clock.hpp"
#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/wire/buffer.hpp"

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

// Parameters are the settings that a server reports by ParameterStatus. The latest to change is the last.
using Parameters = std::vector<std::pair<std::string, std::string>>;

// Takes in the body of a ParameterStatus.
void note_parameter(Parameters& parameters, std::string_view body);
// Writes a ParameterStatus for each that is new or has another value. Either may be null.
void write_changes(wire::Buffer& output, const Parameters* before, const Parameters* after);

// A CustomSetting is one with a dot in its name.
struct CustomSetting {
  std::optional<std::string> value;        // It has none until it is first set.
  std::optional<std::string> reset_value;  // It has none if that is not known.
  std::string spelling;                    // It is that of the SET that has defined it.
  bool is_of_extension = false;
  bool takes_any_value = false;
  bool was_set = false;
};

using CustomSettings = sql::ByName<CustomSetting>;

// A Default is the value that a setting has from a file, a role or the start-up packet.
struct Default {
  std::string value;
  std::string built_in;
  bool is_of_role = false;
};

using Defaults = sql::ByName<Default>;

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

  static const std::string& probe_sql();
  static std::string probe_arguments(const sql::Globals& followed,
                                     const std::vector<std::string>& custom_names);
  static Settings from_probe(const std::vector<std::string_view>& row, const sql::Globals& followed,
                             std::uint64_t epoch);

  bool suits_cache() const { return !is_elsewhere && !has_private_names && reads_committed; }
  // Any backend of the role can be given them, and can still be cleaned afterwards.
  bool is_portable() const;
  // The server would take this text as it is.
  bool can_send(std::string_view text) const;
  bool reads_constants_like(const Settings& other) const { return value_format == other.value_format; }
  // It covers all but the custom settings.
  std::string digest() const { return fingerprint + application_name; }

  std::uint64_t epoch = 0;  // The edge's, when the probe was sent. Zero while the rest is only a guess.
  // Set if the probe ran under a change to roles or schemas that may have been undone. Never null with an
  // epoch.
  std::shared_ptr<std::atomic<bool>> is_void;
  std::string fingerprint;
  std::string of_constants;  // It is a part of that: the digest of all that Parse may read a constant with.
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
  std::string encoding;  // It is the client's.
  std::string role;
  std::string application_name;
  sql::ByName<std::string> changed;  // SET has given these their values. They are in the server's encoding.
  bool has_privileged = false;       // Not every role may set some of them.
  std::shared_ptr<const Defaults> defaults;
  CustomSettings custom;
  std::size_t custom_bytes = 0;
  std::shared_ptr<const Parameters> parameters;
  // The session's prepared statements, which functions can make and drop unseen.
  std::vector<std::string> prepared_in_sql;
  std::vector<std::string> prepared_by_parse;
};

using SharedSettings = std::shared_ptr<const Settings>;

// Returns `earlier` as it is once all that led to `later` has been undone. A custom setting stays defined.
SharedSettings undone(const SharedSettings& earlier, const Settings& later);

// Returns the settings that a backend with that login must be given, so that the session notices no new
// defaults.
SharedSettings keeping_defaults(const SharedSettings& session, const Settings& login);

// Returns a call that means the same under any settings. Without a value, it resets.
std::string set_config_call(std::string_view name, const std::optional<std::string>& value, bool is_local);

}  // namespace cbc::session
