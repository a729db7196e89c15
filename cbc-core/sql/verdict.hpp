#pragma once

#include <algorithm>
#include <array>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/sql/commands.hpp"
#include "cbc-core/sql/tokens.hpp"

namespace cbc::sql {

// Why a statement is not cached. The first group holds for a template, the rest for one use of it.
enum class Reason : std::uint8_t {
  none,
  write,
  utility,
  unreadable,
  unknown_name,
  unwatched_relation,
  varying,
  side_effect,
  user_code,
  rule,
  hint,
  time_value,
  transaction,
  session,
  portal,
  light_load,
};

inline constexpr std::array<std::string_view, 16> reason_names{
    "none",        "write",       "utility",   "unreadable", "unknown_name", "unwatched_relation",
    "varying",     "side_effect", "user_code", "rule",       "hint",         "time_value",
    "transaction", "session",     "portal",    "light_load"};

inline std::string_view name_of(Reason reason) { return reason_names[static_cast<std::size_t>(reason)]; }

// Effects are what running a statement may do.
struct Effects {
  bool leaves_cache = false;  // The rest of its transaction must go to the origin.
  bool writes = false;
  bool runs_code = false;  // It may change the catalog, or commit by itself or asynchronously.
  bool changes_settings = false;
  bool ends_transaction = false;
  bool starts_copy = false;
  bool reads = false;  // Its reply may show a state of the database.
  // The transaction that is open after it certainly has its first snapshot, and may keep that to its end.
  bool takes_snapshot = false;
  bool keeps_snapshot = false;

  static constexpr Effects of_unknown_code() { return {true, true, true, true}; }

  Effects& operator|=(const Effects& other) {
    leaves_cache |= other.leaves_cache;
    writes |= other.writes;
    runs_code |= other.runs_code;
    changes_settings |= other.changes_settings;
    ends_transaction |= other.ends_transaction;
    starts_copy |= other.starts_copy;
    reads |= other.reads;
    takes_snapshot = other.takes_snapshot || (takes_snapshot && !other.ends_transaction);
    keeps_snapshot |= other.keeps_snapshot;
    return *this;
  }
};

// Pins are what a statement may leave in its backend, or look for there, that cannot follow its client to
// another.
struct Pins {
  Pins& operator|=(const Pins& other) {
    lasting |= other.lasting;
    holds |= other.holds;
    lets_go |= other.lets_go;
    sets_currval |= other.sets_currval;
    reads_currval |= other.reads_currval;
    tells_pid |= other.tells_pid;
    return *this;
  }

  bool lasting = false;  // No other client may ever have that backend.
  bool holds = false;    // It takes a session's advisory lock, or listens.
  bool lets_go = false;
  bool sets_currval = false;
  bool reads_currval = false;
  bool tells_pid = false;
};

// A Source is where an instance of a template has a value.
struct Source {
  enum class Kind { literal, negated_literal, parameter };

  Kind kind = Kind::literal;
  std::size_t index = 0;
};

// A SetConfig is one call in a SELECT of nothing but calls of set_config().
struct SetConfig {
  Source name;
  Source value;
  bool is_local = false;
  std::string column;
};

// A Binding says that only rows whose column equals one of these values can affect the result.
struct Binding {
  Column column;
  std::vector<Source> values;
};

// A Read is one mention of a table, with its partitions and children.
struct Read {
  std::string name;
  std::vector<Oid> tables;  // Only those that are watched.
  bool logs_old_rows = true;
  std::size_t primary_key_size = 0;
  std::vector<std::string> columns;
  std::vector<Binding> bindings;
  // The bindings that name one row, if the statement returns nothing but that row.
  std::vector<Binding> unique_key;
};

inline constexpr Oid date_type = 1082, timestamp_type = 1114, timestamptz_type = 1184;

// These are text, char and varchar, and their arrays.
inline bool is_text_type(Oid type) {
  return type == 25 || type == 1042 || type == 1043 || type == 1009 || type == 1014 || type == 1015;
}

// A TimeUse is a time that a statement does nothing with but to compare it with columns of tables, which all
// have one type. It is a literal or parameter, or else an expression of the clock.
struct TimeUse {
  struct Comparison {
    std::size_t read = 0;  // Its place in Verdict::reads.
    std::string schema;
    std::string table;
    std::string column;
    Oid type = 0;
    bool equal_is_later = false;  // A row that has this very time fares like the later rows.
  };

  struct Clock {};
  using Pieces = std::vector<std::variant<std::string, Source, Clock>>;

  Oid column_type() const { return comparisons.front().type; }

  std::optional<Source> value;
  Pieces expression;  // It is in SQL.
  Oid type = 0;       // It is zero for a value without a cast. A date counts as a timestamp.
  bool is_of_transaction = false;
  std::vector<Comparison> comparisons;
};

// A Leeway is how far a cacheable statement may depend on more than watched tables.
enum class Leeway {
  none,
  exact_time,   // It may compare columns with the clock.
  stated_time,  // It may vary in any way, and read what is not watched.
};

// A Write is a target of a write, or a table that its foreign keys cascade to, with partitions and children.
struct Write {
  // The bindings that hold for the new rows too.
  std::vector<Binding> lasting_bindings() const;

  std::vector<Oid> tables;
  bool has_old_rows = true;
  bool has_new_rows = true;
  std::optional<std::vector<std::string>> columns;  // Of an update.
  std::vector<Binding> bindings;  // Of the old rows, or of an insert's new one. Each has one value.
};

// A PreparedChange creates, runs or drops prepared statements by SQL. `statement` counts within a text of
// several.
struct PreparedChange {
  enum class Kind { prepare, execute, deallocate, deallocate_all };

  std::size_t statement = 0;
  Kind kind = Kind::prepare;
  std::string name;
};

// A Verdict is what a template reads, writes and may do, and whether it can be cached. Where the analysis is
// in doubt, it assumes the worst.
struct Verdict {
  enum class Block { unchanged, open, closed };

  Reason reason = Reason::none;
  std::string culprit;  // The name to which the reason applies.
  Effects effects;
  Block block_after = Block::unchanged;
  Pins pins;
  std::vector<Command> commands;
  bool has_only_commands = false;  // That holds for an empty text too.
  std::vector<SetConfig> set_configs;
  // The result depends on these settings, and on those that the literals in these places name.
  std::vector<std::string> settings;
  std::vector<std::size_t> literals_that_name_settings;
  std::vector<TimeUse> times;
  std::set<std::size_t> text_literals;  // The literals in these places are never read as a time.
  bool keeps_text_parameters = true;    // Nor is any parameter of a text type.
  bool only_varies = true;              // Leeway::stated_time excuses each reason that it has.
  bool is_excused = false;              // It is cacheable only by that.
  bool is_show = false;
  bool rolls_back = false;  // It may do so only to a savepoint.
  bool only_selects = true;
  bool is_utility = true;  // So the verdict owes nothing to the catalog or the search path.
  std::vector<Read> reads;
  std::vector<Write> writes;
  std::vector<PreparedChange> prepared_changes;
  // Each is there with and without its schema. DDL on any relation of such a name voids the verdict.
  std::set<std::string> relation_names;
  // What its own names meant. A prepared statement keeps their old meanings when new objects shadow them.
  std::string resolution;

  // Whether it is a query or a write of rows, even if it could not be read.
  bool is_plannable() const {
    return (!is_utility && !is_show) || (reason == Reason::unreadable && effects.takes_snapshot);
  }
  bool reads_settings() const { return !settings.empty() || !literals_that_name_settings.empty(); }
  bool cacheable() const { return reason == Reason::none; }

  bool reads_clock() const {
    return std::ranges::any_of(times, [](const TimeUse& use) { return !use.value; });
  }
  bool reads_start_of_transaction() const { return std::ranges::any_of(times, &TimeUse::is_of_transaction); }

  void refuse(Reason why, std::string_view name = {}) {
    only_varies &= why == Reason::varying || why == Reason::unwatched_relation;
    if (reason != Reason::none) return;
    reason = why;
    culprit = name;
  }
};

Verdict analyse(std::string_view sql, const Tokens& tokens, const Catalog& catalog, const Dialect& dialect,
                Leeway leeway = Leeway::none);

// The verdict on a text that we cannot read. It may do anything, except that plain statements neither
// open nor end a transaction, and start no COPY.
Verdict unreadable_verdict(bool is_plain);
// This serves even for a text that cannot be cut into tokens. In doubt, it is false.
bool has_only_plain_statements(std::string_view sql);

// Whether the server will cut this text into the same tokens as we do.
bool is_readable(std::string_view sql, const Dialect& dialect);

}  // namespace cbc::sql
