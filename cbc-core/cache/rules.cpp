#include "cbc-core/cache/rules.hpp"

#include <algorithm>

namespace cbc::cache {
namespace {

// The application may send a literal where the file has a parameter, or number its parameters otherwise.
std::optional<sql::Source> key_source(const Declared& declared, const sql::Tokens& tokens) {
  const auto& all = tokens.placeholders;
  if (!declared.key || *declared.key >= all.size()) return std::nullopt;
  if (const std::size_t number = all[*declared.key])
    return sql::Source{sql::Source::Kind::parameter, number - 1};
  const std::size_t literals_before = std::count(all.begin(), all.begin() + *declared.key, 0);
  return sql::Source{sql::Source::Kind::literal, literals_before};
}

// The watches on tables are then left with the writes that the file does not know.
void follow_declared_conflicts(std::vector<NeededWatch>& needs, const DeclaredRead::Conflicts& conflicts,
                               const std::vector<Declared>& writes, std::optional<sql::Source> key) {
  for (NeededWatch& need : needs) {
    for (const Declared& write : writes) need.rule.ignored_writers.push_back(write.channel());
  }
  for (const std::size_t write : conflicts.with_all)
    needs.push_back({{{writes[write].channel()}}, writes[write].name});
  for (const std::size_t write : conflicts.by_key) {
    NeededWatch& need = needs.emplace_back(NeededWatch{{{writes[write].channel()}}, writes[write].name});
    if (!key) continue;
    need.rule.key_columns.push_back(writes[write].key_column());
    need.keys.push_back({{writes[write].key_column()}, {*key}});
  }
}

}  // namespace

std::string rule_text(const sql::Tokens& tokens) {
  const std::string_view text = tokens.template_text;
  return rule_text(tokens.ttl ? text.substr(0, text.rfind("/*")) : text);
}

// A probe of times counts on every change between the statement's snapshot and its own voiding the ticket.
sql::Leeway TemplateRules::leeway_for(const sql::Tokens& tokens, sql::ChangeSource source) const {
  if (!has_timed_entries || source != sql::ChangeSource::wal) return sql::Leeway::none;
  if (!is_strict()) return sql::Leeway::none;
  return ttl_for(tokens) ? sql::Leeway::stated_time : sql::Leeway::exact_time;
}

std::optional<Duration> TemplateRules::ttl_for(const sql::Tokens& tokens) const {
  const auto rule = ttls.empty() ? ttls.end() : ttls.find(rule_text(tokens));
  return rule == ttls.end() ? std::optional<Duration>{tokens.ttl} : rule->second;
}

TemplateRules::Terms TemplateRules::apply(Template& fresh, const sql::Tokens& tokens,
                                          sql::ChangeSource source) const {
  const std::string text = rule_text(tokens);
  const DeclaredRead* const read = declared.read(text);
  if (const Declared* const write = declared.write(text))
    fresh.writer = {write->channel(), key_source(*write, tokens), write->key_column()};
  fresh.is_declared_read = read != nullptr;

  sql::Verdict& verdict = fresh.verdict;
  if (verdict.is_excused) fresh.ttl = ttl_for(tokens);
  if (!is_strict() && !verdict.reads_clock()) verdict.times.clear();
  if (never_cached_statements.contains(text) || (read && !read->is_cached)) verdict.refuse(sql::Reason::rule);
  for (const std::string& name : verdict.relation_names) {
    if (never_cached_tables.contains(rule_text(name))) verdict.refuse(sql::Reason::rule, name);
    fresh.is_counted &= !uncounted_tables.contains(rule_text(name));
  }
  if (!verdict.cacheable()) verdict.reads.clear();
  if (verdict.reads.empty()) return {};

  Terms terms{{},
              read ? Tolerance{read->tti.value_or(tolerance.time), read->max_upds.value_or(tolerance.writes)}
                   : tolerance};
  const bool is_reported = source == sql::ChangeSource::templates;
  for (const sql::Read& table : verdict.reads) {
    NeededWatch& need =
        terms.needs.emplace_back(watch_needed_by(table, granularity, verdict.reads.size() == 1));
    if (is_reported || granularity == Granularity::row) need.rule.read_columns = table.columns;
  }
  if (is_reported) terms.needs.push_back({{{sql::any_table}}, "any table"});
  if (is_reported && read && read->conflicts) {
    follow_declared_conflicts(terms.needs, *read->conflicts, declared.writes,
                              granularity == Granularity::coarse ? std::nullopt : key_source(*read, tokens));
  } else if (is_reported) {
    for (const sql::Binding& part : verdict.reads.front().unique_key)
      terms.needs.front().rule.unique_columns.push_back(part.column.name);
  }
  return terms;
}

bool TemplateRules::is_strict() const {
  return tolerance.is_strict() &&
         std::all_of(declared.reads.begin(), declared.reads.end(), [](const auto& read) {
           return Tolerance{read.tti.value_or(Duration{}), read.max_upds.value_or(0)}.is_strict();
         });
}

}  // namespace cbc::cache
