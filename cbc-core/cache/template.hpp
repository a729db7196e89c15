#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <span>

#include "cbc-core/cache/probe_budget.hpp"
#include "cbc-core/cache/watch.hpp"
#include "cbc-core/clock.hpp"
#include "cbc-core/sql/verdict.hpp"
#include "cbc-core/wire/frontend.hpp"

namespace cbc::cache {

// DBProxy's classes of cacheable reads, by how a cache can answer them.
enum class Category : std::uint8_t { simple, top_n, exact_match };

inline constexpr std::array<std::string_view, 3> category_names{"simple", "top_n", "exact_match"};

// A Template is a statement without its literals, analysed once for one dialect.
struct Template {
  struct Dependency {
    std::shared_ptr<Watch> watch;
    std::vector<sql::Binding> keys;
  };

  struct Writer {
    Channel channel = 0;
    std::optional<sql::Source> key;
    std::string key_column;
  };

  // Grows whenever all of the template's results are dropped.
  std::uint64_t generation() const {
    std::uint64_t sum = 0;
    for (const Dependency& dependency : dependencies) sum += dependency.watch->generation();
    return sum;
  }

  std::uint64_t invalidations() const {
    std::uint64_t sum = 0;
    for (const Dependency& dependency : dependencies) sum += dependency.watch->matches();
    return sum;
  }

  // The watch on its table, if inserts spare its results that have a row.
  const Watch* watch_on_lookups() const {
    const Watch* const first = dependencies.empty() ? nullptr : dependencies.front().watch.get();
    return first && !first->rule().unique_columns.empty() ? first : nullptr;
  }

  // Takes the tag that is only for an empty result off those that Query::tags() gave.
  void note_row_found(std::vector<Tag>& tags) const;

  // The first is true if some of its results hold only for a time, and the second if all do.
  bool may_be_timed() const { return ttl || !verdict.times.empty(); }
  bool expires() const { return ttl || verdict.reads_clock(); }

  double mean_miss_microseconds() const {
    return static_cast<double>(miss_microseconds) / std::max<std::uint64_t>(timed_misses, 1);
  }

  void note_miss(Duration time) const {
    timed_misses.fetch_add(1, std::memory_order_relaxed);
    miss_microseconds.fetch_add(time / std::chrono::microseconds{1}, std::memory_order_relaxed);
  }

  std::uint64_t id = 0;  // They rise from 1, and none is used again.
  std::string text;
  sql::Dialect dialect;
  sql::Verdict verdict;
  std::vector<Dependency> dependencies;
  std::optional<Writer> writer;  // If it is declared as a write.
  std::optional<Duration> ttl;   // It varies, and is cached for this long by a rule or comment.
  bool is_declared_read = false;
  bool is_counted = true;  // In the edge's counters and trace.

  // The verdict no longer holds, and no result of this template may be served.
  mutable std::atomic<bool> retired = false;
  // The origin service has confirmed that changes to all its tables reach this edge.
  mutable std::atomic<bool> subscribed = false;
  // For the counters. Only the mode content-aware knows any other.
  mutable std::atomic<Category> category = Category::exact_match;

  mutable std::atomic<std::uint64_t> hits = 0;
  mutable std::atomic<std::uint64_t> forwards = 0;
  mutable std::atomic<std::uint64_t> waited_microseconds =
      0;  // For the origin, whether or not it was cacheable.
  mutable std::atomic<std::uint64_t> timed_misses = 0;
  mutable std::atomic<std::uint64_t> miss_microseconds = 0;
  mutable std::atomic<sql::Reason> last_refusal = sql::Reason::none;
  mutable ProbeBudget time_probes;
  // TemplateRegistry::in_any_session() keeps its answer here.
  mutable std::shared_ptr<const sql::Verdict> in_any_session;
};

// A Query is one text of a template, with its literals.
struct Query {
  static const std::shared_ptr<const Query>& unreadable(bool is_plain);
  static std::shared_ptr<const Query> make(std::shared_ptr<const Template> of, const sql::Tokens& tokens);

  const sql::Verdict& verdict() const { return of->verdict; }

  // The tags of its result for these parameters. Nothing if a parameter may name the time.
  std::optional<std::vector<Tag>> tags(std::span<const wire::Parameter> parameters,
                                       std::span<const sql::Oid> types) const;

  // Whether each of the binding's values is the same without the casts that the statement may have around it.
  bool has_sure_values(const sql::Binding& binding, std::span<const wire::Parameter> parameters,
                       std::span<const sql::Oid> types) const;

  // What it may have written with these parameters. Any that are missing count as unknown.
  std::vector<Change> changes(std::span<const wire::Parameter> parameters,
                              std::span<const sql::Oid> types) const;

  // Its calls of set_config() with these parameters. Nothing unless each name and value is a known text.
  std::optional<std::vector<sql::Command>> set_configs(std::span<const wire::Parameter> parameters) const;

  std::shared_ptr<const Template> of;
  std::string bare_text;
  std::vector<sql::Literal> literals;
  std::vector<std::string> settings;  // Its result depends on these, which are in lower case.
  sql::Reason refusal = sql::Reason::none;
  bool depends_on_parse_time = false;
};

}  // namespace cbc::cache
