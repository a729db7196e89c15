#pragma once

#include <map>
#include <set>

#include "cbc-core/cache/declarations.hpp"
#include "cbc-core/cache/template.hpp"

namespace cbc::cache {

// A Tolerance bounds a template's staleness, by the paper's TTI and Max_Upds. Zero leaves a bound unused.
struct Tolerance {
  static constexpr std::chrono::hours longest{365 * 24};
  static constexpr std::size_t most_writes = 1'000'000'000;

  bool is_strict() const { return *this == Tolerance{}; }
  bool operator==(const Tolerance&) const = default;

  Duration time{};
  std::size_t writes = 0;
};

// A rule names a statement by this, with or without a comment that states a time.
std::string rule_text(const sql::Tokens& tokens);

// TemplateRules are what the operator has chosen for templates.
struct TemplateRules {
  // Terms say which changes invalidate a template, and how late they may.
  struct Terms {
    std::vector<NeededWatch> needs;
    Tolerance tolerance;
  };

  sql::Leeway leeway_for(const sql::Tokens& tokens, sql::ChangeSource source) const;
  // A rule counts before a comment.
  std::optional<Duration> ttl_for(const sql::Tokens& tokens) const;
  // Refuses the template if a rule says so, and notes its declaration in it.
  Terms apply(Template& fresh, const sql::Tokens& tokens, sql::ChangeSource source) const;
  bool is_strict() const;
  bool operator==(const TemplateRules&) const = default;

  Granularity granularity = Granularity::row;
  Tolerance tolerance;
  std::size_t most_templates = 10'000;
  std::set<std::string> never_cached_statements;  // Each as rule_text() gives it.
  std::set<std::string> never_cached_tables;      // Likewise, of TABLE or SCHEMA.TABLE.
  std::set<std::string> uncounted_tables;
  std::map<std::string, Duration> ttls;  // They are found by rule_text().
  bool has_timed_entries = false;        // Whatever holds the results honours their validity.
  Declarations declared;
};

}  // namespace cbc::cache
