#include "cbc-core/session/timed_read.hpp"

#include <fmt/format.h>

#include "cbc-core/cache/timestamp.hpp"

namespace cbc::session {
namespace {

using cache::Timestamp;

// No ordinary key has this behind its fingerprint.
constexpr char timed_mark = 'T';

// A Given is what a statement has in the place of a time.
struct Given {
  sql::Oid type = 0;
  wire::Parameter value;
};

// A comment that is part of an ordinary key would be missing from one that is made of the template.
bool may_have_comment_that_matters(std::string_view text) {
  const bool may_have_comment = text.find("/*") != text.npos || text.find("--") != text.npos;
  return may_have_comment && (text.find("/*+") != text.npos || !sql::is_ascii(text));
}

// The literals of a prepared statement are part of its identity, and so cannot move.
Given given_for(const sql::TimeUse& use, const cache::Query& query, const wire::Arguments* arguments,
                std::span<const sql::Oid> types) {
  const std::size_t index = use.value->index;
  if (use.value->kind == sql::Source::Kind::literal) {
    const sql::Literal& literal = query.literals.at(index);
    if (arguments || literal.kind != sql::Literal::Kind::string ||
        may_have_comment_that_matters(query.bare_text))
      return {};
    return {use.type ? use.type : use.column_type(), {literal.value}};
  }
  if (!arguments || index >= std::min(arguments->parameters.size(), types.size())) return {};
  return use.type == 0 || use.type == types[index] ? Given{types[index], arguments->parameters[index]}
                                                   : Given{};
}

// Nothing unless the edge knows the value with which the column is compared.
std::optional<Timestamp> timestamp_of(const Given& given, sql::Oid column_type, const Settings& settings) {
  const bool has_zone = given.type == sql::timestamptz_type;
  const auto& [bytes, is_binary] = given.value;
  if (!bytes || (!has_zone && given.type != sql::timestamp_type)) return std::nullopt;
  const auto time = is_binary ? Timestamp::of_binary(*bytes) : Timestamp::of_text(*bytes, has_zone);
  if (!time) return time;
  const bool needs_zone =
      has_zone ? time->zone == Timestamp::Zone::none : column_type == sql::timestamptz_type;
  return needs_zone && !is_in_utc(settings) ? std::nullopt : time;
}

}  // namespace

std::optional<TimedRead> TimedRead::of(Database& database, const cache::Query& query,
                                       const Settings& settings, std::string_view arguments,
                                       std::span<const sql::Oid> types) {
  const cache::Template& of = *query.of;
  auto given = arguments.empty() ? std::nullopt : wire::read_arguments(arguments);
  if (!arguments.empty() && !given) return std::nullopt;
  TimedRead read;
  std::set<std::size_t> moving_literals;
  for (std::size_t place = 0; place < of.verdict.times.size(); ++place) {
    const sql::TimeUse& use = of.verdict.times[place];
    if (!use.value) continue;
    const Given value = given_for(use, query, given ? &*given : nullptr, types);
    const auto time = timestamp_of(value, use.column_type(), settings);
    const auto distance =
        time ? database.moving_times.distance(of.id, place, time->value.first) : std::nullopt;
    if (!distance) continue;
    read.moving.push_back({&use, value.type, time->value});
    // The probe confirms how the server reads one value, and so vouches only for that way to write a zone.
    read.rest += fmt::format("{}{}{},", place, static_cast<char>(time->zone), *distance);
    if (given) given->parameters[use.value->index].value.reset();
    if (!given) moving_literals.insert(use.value->index);
  }
  if (read.moving.empty() && !of.expires()) return std::nullopt;
  read.rest += '\0';
  if (given) {
    read.rest += wire::written(*given);
  } else if (read.moving.empty()) {
    read.rest += query.bare_text;
  } else {
    read.rest += of.text;
    for (std::size_t i = 0; i < query.literals.size(); ++i) {
      const std::string& token = query.literals[i].token;
      read.rest.append(1, '\0').append(moving_literals.contains(i) ? "" : token);
      // GROUP BY and DISTINCT tell whether two are the same.
      for (const std::size_t moving : moving_literals)
        read.rest += query.literals[moving].token == token ? '=' : '~';
    }
  }
  return read;
}

std::string TimedRead::key(std::string_view fingerprint) const {
  std::string key;
  make_query_key(key, std::string{fingerprint} + timed_mark, rest);
  return key;
}

std::string TimedRead::key(std::string_view fingerprint, const Prepared& prepared,
                           Execution execution) const {
  std::string key;
  execution.bind.arguments = rest;
  make_execution_key(key, std::string{fingerprint} + timed_mark, prepared, execution);
  return key;
}

cache::Validity TimedRead::needs_at(TimePoint now) const {
  cache::Validity needs{cache::Span::at(now)};
  for (const Moving& time : moving) needs.push_back(time.value);
  return needs;
}

bool is_in_utc(const Settings& settings) {
  static const sql::NameSet names{"UTC", "Etc/UTC", "GMT", "Etc/GMT", "<+00>-00", "<+00:00>-00:00"};
  const std::string_view values = settings.value_format;
  return names.contains(values.substr(0, values.find('\1')));
}

}  // namespace cbc::session
