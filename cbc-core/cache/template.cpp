#include "cbc-core/cache/template.hpp"

#include "cbc-core/sql/key_value.hpp"

namespace cbc::cache {
namespace {

// Arguments turns the literals and parameters of one execution into key values, tags and changes.
struct Arguments {
  const Query& query;
  std::span<const wire::Parameter> parameters;
  std::span<const sql::Oid> types;

  std::optional<std::string> key(sql::KeyKind kind, const sql::Source& source) const {
    if (kind == sql::KeyKind::none) return loose_key(source);
    if (source.kind != sql::Source::Kind::parameter) {
      const bool negated = source.kind == sql::Source::Kind::negated_literal;
      return sql::key_of_literal(kind, query.literals.at(source.index), negated);
    }
    if (source.index >= std::min(parameters.size(), types.size())) return std::nullopt;
    const auto& [value, binary] = parameters[source.index];
    if (!value) return std::nullopt;
    // The WAL spells text in the server's encoding.
    if (kind == sql::KeyKind::text && query.of->dialect.converts_encoding && !sql::is_ascii(*value)) {
      return std::nullopt;
    }
    return sql::key_of_parameter(kind, types[source.index], binary, *value);
  }

  std::optional<std::string> loose_key(const sql::Source& source) const {
    if (source.kind != sql::Source::Kind::parameter)
      return sql::loose_key_of_literal(query.literals.at(source.index));
    if (source.index >= parameters.size() || !parameters[source.index].value) return std::nullopt;
    const auto& [value, binary] = parameters[source.index];
    return sql::loose_key_of_parameter(source.index < types.size() ? types[source.index] : 0, binary, *value);
  }

  Row row(const std::vector<sql::Binding>& bindings) const {
    Row known;
    for (const auto& [column, sources] : bindings) {
      auto value = key(column.key_kind, sources.front());
      // A varchar silently sheds the trailing blanks that it has no room for.
      if (value && !value->ends_with(' ')) known.push_back({column.name, std::move(value)});
    }
    return known;
  }

  Change change(const sql::Write& write) const {
    return {.before = write.has_old_rows ? std::optional{row(write.bindings)} : std::nullopt,
            .after = write.has_new_rows ? std::optional{row(write.lasting_bindings())} : std::nullopt,
            .changed_columns = write.columns,
            .writer = query.of->writer->channel};
  }

  void add_tags(const Watch& watch, const std::vector<sql::Binding>& keys, std::vector<Tag>& tags) const {
    std::size_t alternatives = 0;
    for (const sql::Binding& binding : keys) alternatives = std::max(alternatives, binding.values.size());
    for (std::size_t i = 0; i < alternatives; ++i) {
      std::vector<std::string> values;
      for (const auto& [column, sources] : keys) {
        auto value = key(column.key_kind, sources[sources.size() > 1 ? i : 0]);
        if (!value) return tags.push_back(watch.tag_of_unknown_key());
        values.push_back(std::move(*value));
      }
      tags.push_back(watch.tag(values));
    }
  }
};

void add_settings(Query& query) {
  query.settings = query.verdict().settings;
  for (const std::size_t index : query.verdict().literals_that_name_settings) {
    const sql::Literal& literal = query.literals.at(index);
    if (literal.kind != sql::Literal::Kind::string) query.refusal = sql::Reason::varying;
    query.settings.push_back(sql::in_lower_case(literal.value));
  }
}

std::shared_ptr<const Query> make_unreadable(bool is_plain) {
  const auto anything = std::make_shared<Template>();
  anything->verdict = sql::unreadable_verdict(is_plain);
  return std::make_shared<const Query>(Query{.of = anything, .refusal = sql::Reason::unreadable});
}

}  // namespace

void Template::note_row_found(std::vector<Tag>& tags) const {
  if (watch_on_lookups()) tags.pop_back();
}

const std::shared_ptr<const Query>& Query::unreadable(bool is_plain) {
  static const std::array queries{make_unreadable(false), make_unreadable(true)};
  return queries[is_plain];
}

std::shared_ptr<const Query> Query::make(std::shared_ptr<const Template> of, const sql::Tokens& tokens) {
  const auto query = std::make_shared<Query>(Query{.of = std::move(of),
                                                   .bare_text = tokens.bare_text,
                                                   .depends_on_parse_time = tokens.depends_on_parse_time});
  query->refusal = query->verdict().reason;
  const bool is_cacheable = query->verdict().cacheable();
  if (!is_cacheable && !query->of->writer && query->verdict().set_configs.empty()) return query;
  for (const sql::LiteralToken& token : tokens.literals) {
    const sql::Literal& literal = query->literals.emplace_back(sql::decode_literal(token.text));
    const bool is_text = query->verdict().text_literals.contains(query->literals.size() - 1);
    if (is_cacheable && !is_text && sql::may_name_the_time(literal.value))
      query->refusal = sql::Reason::time_value;
  }
  if (is_cacheable && query->verdict().reads_settings()) add_settings(*query);
  if (is_cacheable && tokens.has_no_cache_hint) query->refusal = sql::Reason::hint;
  return query;
}

std::optional<std::vector<Tag>> Query::tags(std::span<const wire::Parameter> parameters,
                                            std::span<const sql::Oid> types) const {
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const bool is_text = i < types.size() && sql::is_text_type(types[i]) && verdict().keeps_text_parameters;
    if (!is_text && parameters[i].value && sql::may_name_the_time(*parameters[i].value)) return std::nullopt;
  }
  std::vector<Tag> result;
  const Arguments arguments{*this, parameters, types};
  for (const auto& [watch, keys] : of->dependencies) arguments.add_tags(*watch, keys, result);
  if (const Watch* const watch = of->watch_on_lookups()) {
    // A value of another type may equal several keys. It gets the tag of an unknown key, which any insert
    // drops.
    if (watch->rule().unique_columns != watch->rule().key_columns)
      arguments.add_tags(*watch, verdict().reads.front().unique_key, result);
    result.push_back(watch->tag_of_missing_row());
  }
  return result;
}

bool Query::has_sure_values(const sql::Binding& binding, std::span<const wire::Parameter> parameters,
                            std::span<const sql::Oid> types) const {
  const Arguments arguments{*this, parameters, types};
  return std::ranges::all_of(binding.values, [&](const sql::Source& source) {
    return arguments.key(binding.column.key_kind, source).has_value();
  });
}

std::optional<std::vector<sql::Command>> Query::set_configs(
    std::span<const wire::Parameter> parameters) const {
  const auto text = [&](const sql::Source& source) -> std::optional<std::string> {
    if (source.kind == sql::Source::Kind::parameter)
      return source.index < parameters.size() ? std::optional<std::string>{parameters[source.index].value}
                                              : std::nullopt;
    const sql::Literal& literal = literals.at(source.index);
    return literal.kind == sql::Literal::Kind::string ? std::optional{literal.value} : std::nullopt;
  };
  std::vector<sql::Command> calls;
  for (const sql::SetConfig& call : verdict().set_configs) {
    const auto name = text(call.name), value = text(call.value);
    if (!name || !value) return std::nullopt;
    calls.push_back(
        {.name = sql::in_lower_case(*name), .is_local = call.is_local, .spelling = *name, .value = value});
  }
  return calls;
}

std::vector<Change> Query::changes(std::span<const wire::Parameter> parameters,
                                   std::span<const sql::Oid> types) const {
  const Arguments arguments{*this, parameters, types};
  std::vector<Change> result;
  if (const auto& writer = of->writer) {
    const auto key = writer->key ? arguments.loose_key(*writer->key) : std::nullopt;
    result.push_back({writer->channel, key ? Row{{writer->key_column, key}} : Row{}});
  }
  if (verdict().effects.runs_code && !(of->is_declared_read && verdict().writes.empty())) {
    result.push_back(
        {.table = sql::any_table, .before = Row{}, .writer = of->writer ? of->writer->channel : 0});
  }
  for (const sql::Write& write : verdict().writes) {
    Change change = of->writer ? arguments.change(write) : Change{.before = Row{}};
    for (const sql::Oid table : write.tables) {
      change.table = table;
      result.push_back(change);
    }
  }
  return result;
}

}  // namespace cbc::cache
