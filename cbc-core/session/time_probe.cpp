#include "cbc-core/session/time_probe.hpp"

#include <boost/algorithm/string/replace.hpp>
#include <fmt/format.h>

#include "cbc-core/wire/backend.hpp"

namespace cbc::session {
namespace {

using cache::Span;

// Without a fitting index the probe scans its table, and this bounds what that costs the origin.
constexpr std::string_view limits =
    "/* cbc-proxy */ SELECT pg_catalog.set_config('statement_timeout', '100ms', true), "
    "pg_catalog.set_config('jit', 'off', true), "
    "pg_catalog.set_config('max_parallel_workers_per_gather', '0', true)";
constexpr std::string_view savepoint = "\"cbc-proxy's own\"";
// Outside a subquery, it would prune partitions with the time of the Bind, and compare with that of the
// Execute.
constexpr std::string_view origin_clock = "(SELECT pg_catalog.statement_timestamp())";

// An expression of the clock is also evaluated so many microseconds from the present, which shows whether it
// jumps in between, at midnight or at a change of the zone's offset. The odd end exposes date_trunc().
constexpr Span horizon{-60'000'000, 300'000'001};

// The origin's clock is taken to run within a thousandth of the edge's, and never to be set.
std::int64_t less_drift(std::int64_t microseconds) { return microseconds - microseconds / 1000 - 1000; }

std::string quoted_name(const std::string& name) {
  return '"' + boost::algorithm::replace_all_copy(name, "\"", "\"\"") + '"';
}

std::string cast(std::string_view value, sql::Oid type) {
  return fmt::format("CAST({} AS pg_catalog.{})", value,
                     type == sql::timestamptz_type ? "timestamptz" : "timestamp");
}

std::string spelling(const cache::Query& query, const sql::Source& source) {
  if (source.kind == sql::Source::Kind::parameter) return fmt::format("${}", source.index + 1);
  return (source.kind == sql::Source::Kind::literal ? "" : "-") + query.literals.at(source.index).token;
}

std::string clock_expression(const cache::Query& query, const sql::TimeUse& use, std::int64_t shift) {
  std::string text;
  for (const auto& piece : use.expression) {
    if (const auto* const words = std::get_if<std::string>(&piece)) {
      text += *words;
    } else if (const auto* const source = std::get_if<sql::Source>(&piece)) {
      text += spelling(query, *source);
    } else {
      text += fmt::format("({} OPERATOR(pg_catalog.+) interval '{} microseconds')", origin_clock, shift);
    }
  }
  return text;
}

// An Answer is the probe's row, which is read in the order of the question.
class Answer {
 public:
  explicit Answer(std::string_view body) : reader_{body} { reader_.int16(); }

  // NULL and the infinities are as far away as can be.
  std::int64_t time(std::int64_t if_null = Span::farthest) {
    const auto bytes = reader_.value();
    if (!bytes) return if_null;
    return std::clamp(static_cast<std::int64_t>(wire::Reader{*bytes}.int64()), -Span::farthest,
                      Span::farthest);
  }

  // All times in this span compare with each row as the one that was asked about.
  Span between_neighbours(const sql::TimeUse& use) {
    Span span;
    for (const sql::TimeUse::Comparison& comparison : use.comparisons) {
      const std::int64_t earlier = time(-Span::farthest), later = time();
      span.narrow_to(comparison.equal_is_later ? Span{earlier + 1, later} : Span{earlier, later - 1});
    }
    return span;
  }

  // The origin's clock may be so far from its reading in the probe.
  std::optional<Span> leeway_of_clock(const sql::TimeUse& use) {
    const std::int64_t present = time(), past = time(), future = time();
    const Span same = between_neighbours(use);
    if (std::abs(present) == Span::farthest) return std::nullopt;
    if (past == present && future == present) return horizon;
    if (past - present != horizon.first || future - present != horizon.last) return std::nullopt;
    return Span{same.first - present, same.last - present};
  }

  bool is_read() const { return reader_.finished(); }

 private:
  wire::Reader reader_;
};

}  // namespace

TimeProbe::TimeProbe(TimedRead read, const SentMessage& sent, std::vector<sql::Oid> types,
                     const Settings& settings, TimePoint began_at)
    : read_{std::move(read)},
      query_{sent.query},
      arguments_{sent.cacheable->arguments},
      types_{std::move(types)},
      is_in_utc_{is_in_utc(settings)},
      began_at_{began_at},
      sent_at_{sent.cacheable->sent_at} {}

void TimeProbe::send(Backend& origin, const Settings& settings, bool in_block, TimePoint now) {
  const sql::Verdict& verdict = query_->verdict();
  if (verdict.times.empty() || (in_block && verdict.reads_start_of_transaction())) return;
  if (!query_->of->time_probes.take(now)) return;
  wire::Arguments arguments = wire::read_arguments(arguments_).value_or(wire::Arguments{});
  arguments.binary_results = {true};
  const std::string sql = question(arguments.parameters);
  if (!sql::is_readable(sql, settings.dialect)) return;
  is_sent_ = true;

  // The limits have a row too, which the probe's own replaces. The time is taken afresh, since it must not be
  // earlier than the origin's reading.
  const Recipient probe{[self = shared_from_this()](const Reply& reply) {
    self->has_failed_ |= reply.type == wire::reply::error || !reply.is_whole;
    if (reply.type != wire::reply::data_row || !reply.is_whole) return;
    self->row_ = reply.message.body();
    self->answered_at_ = Clock::now();
  }};
  if (in_block) origin.run(fmt::format("SAVEPOINT {}", savepoint), probe);
  origin.run(limits, probe);
  origin.query(sql, types_, wire::written(arguments), 0, probe);
  // The timeout must not strike outside the savepoint.
  if (in_block) origin.run("SET LOCAL statement_timeout = 0", probe);
  origin.sync(probe);
  if (!in_block) return;
  origin.close_own_portal(Purpose::optional);
  origin.run(fmt::format("ROLLBACK TO {}", savepoint), Purpose::optional);
  origin.run(fmt::format("RELEASE {}", savepoint), Purpose::optional);
  origin.sync(Purpose::optional);
}

std::string TimeProbe::question(std::span<const wire::Parameter> parameters) const {
  std::vector<std::string> parts;
  for (const TimedRead::Moving& time : read_.moving)
    parts.push_back(
        ask_about(*time.use, time.type, {cast(spelling(*query_, *time.use->value), time.type)}, parameters));
  for (const sql::TimeUse& use : query_->verdict().times) {
    if (use.value) continue;
    const auto at = [&](std::int64_t shift) { return clock_expression(*query_, use, shift); };
    parts.push_back(ask_about(use, use.type, {at(0), at(horizon.first), at(horizon.last)}, parameters));
  }
  return fmt::format("/* cbc-proxy */ SELECT {}", fmt::join(parts, ", "));
}

// It asks for the values, and for the neighbours of the first, in the type in which the server compares them.
std::string TimeProbe::ask_about(const sql::TimeUse& use, sql::Oid type,
                                 const std::vector<std::string>& values,
                                 std::span<const wire::Parameter> parameters) const {
  const sql::Oid common = use.column_type() == sql::timestamptz_type ? sql::timestamptz_type : type;
  // Local times are out of order where a zone skips an hour. Elsewhere an index can find the nearest.
  const bool keeps_order = is_in_utc_ || common == use.column_type() || common == sql::timestamp_type;
  std::vector<std::string> parts;
  parts.reserve(values.size() + 2 * use.comparisons.size());
  for (const std::string& value : values) parts.push_back(cast(value, common));
  for (const sql::TimeUse::Comparison& comparison : use.comparisons) {
    std::string conditions;
    for (const sql::Binding& binding : query_->verdict().reads.at(comparison.read).bindings) {
      if (!query_->has_sure_values(binding, parameters, types_)) continue;
      std::vector<std::string> keys;
      keys.reserve(binding.values.size());
      for (const sql::Source& source : binding.values) keys.push_back(spelling(*query_, source));
      conditions += fmt::format(" AND {} IN ({})", quoted_name(binding.column.name), fmt::join(keys, ", "));
    }
    const std::string column = quoted_name(comparison.column);
    const auto nearest = [&](std::string_view aggregate, std::string_view symbol) {
      return cast(
          fmt::format("(SELECT pg_catalog.{}({}) FROM {}.{} WHERE {} OPERATOR(pg_catalog.{}) {}{})",
                      aggregate, keeps_order ? column : cast(column, common), quoted_name(comparison.schema),
                      quoted_name(comparison.table), column, symbol, values.front(), conditions),
          common);
    };
    parts.push_back(nearest("max", comparison.equal_is_later ? "<" : "<="));
    parts.push_back(nearest("min", comparison.equal_is_later ? ">=" : ">"));
  }
  return fmt::to_string(fmt::join(parts, ", "));
}

bool TimeProbe::suits(std::span<const sql::Oid> types, const Settings& settings) const {
  return (is_sent_ || query_->of->ttl) && std::ranges::equal(types, types_) &&
         is_in_utc(settings) == is_in_utc_;
}

std::optional<cache::Validity> TimeProbe::conclude() {
  const cache::Template& of = *query_->of;
  if (of.ttl) return cache::Validity{{.last = Span::at(sent_at_ + *of.ttl).first}};
  if (has_failed_) of.time_probes.on_failure(sent_at_);
  if (has_failed_ || row_.empty()) return std::nullopt;
  of.time_probes.on_success();
  return validity();
}

std::optional<cache::Validity> TimeProbe::validity() const {
  Answer answer{row_};
  cache::Validity validity{Span{}};
  for (const TimedRead::Moving& time : read_.moving) {
    const std::int64_t as_read = answer.time();
    if (!time.value.contains({as_read, as_read})) return std::nullopt;
    validity.push_back(answer.between_neighbours(*time.use));
  }
  for (const sql::TimeUse& use : query_->verdict().times) {
    if (use.value) continue;
    auto leeway = answer.leeway_of_clock(use);
    if (!leeway) return std::nullopt;
    leeway->narrow_to(horizon);
    // The origin read its clock at some moment between the sending and the answer.
    validity.front().narrow_to({Span::at(answered_at_).last - less_drift(-leeway->first),
                                Span::at(sent_at_).first + less_drift(leeway->last)});
  }
  // The statement read the clock before the probe did, but not before its request began.
  const Span of_statement{Span::at(began_at_).first, Span::at(answered_at_).last};
  if (!answer.is_read() || !validity.front().contains(of_statement)) return std::nullopt;
  return validity;
}

}  // namespace cbc::session
