#include "cbc-core/cache/template.hpp"

#include "cbc-core/sql/key_value.hpp"

namespace cbc::cache {
namespace {

struct Arguments {
  const Query& query;
  std::span<const wire::Parameter> parameters;
  std::span<const sql::Oid> types;

  std::optional<std::string> key(sql::KeyKind kind, const sql::Source& source) const {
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

  void add_tags(const Template::Dependency& dependency, std::vector<Tag>& tags) const {
    std::size_t alternatives = 0;
    for (const sql::Binding& binding : dependency.keys)
      alternatives = std::max(alternatives, binding.values.size());
    for (std::size_t i = 0; i < alternatives; ++i) {
      std::vector<std::string> values;
      for (const auto& [column, sources] : dependency.keys) {
        auto value = key(column.key_kind, sources[sources.size() > 1 ? i : 0]);
        if (!value) return tags.push_back(dependency.watch->tag_of_unknown_key());
        values.push_back(std::move(*value));
      }
      tags.push_back(dependency.watch->tag(values));
    }
  }
};

std::shared_ptr<const Query> make_unreadable(bool is_plain) {
  const auto anything = std::make_shared<Template>();
  anything->verdict = sql::unreadable_verdict(is_plain);
  return std::make_shared<const Query>(Query{.of = anything, .refusal = sql::Reason::unreadable});
}

}  // namespace

const std::shared_ptr<const Query>& Query::unreadable(bool is_plain) {
  static const std::array queries{make_unreadable(false), make_unreadable(true)};
  return queries[is_plain];
}

std::optional<std::vector<Tag>> Query::tags(std::span<const wire::Parameter> parameters,
                                            std::span<const sql::Oid> types) const {
  for (const wire::Parameter& parameter : parameters) {
    if (parameter.value && sql::may_name_the_time(*parameter.value)) return std::nullopt;
  }
  std::vector<Tag> result;
  for (const auto& dependency : of->dependencies)
    Arguments{*this, parameters, types}.add_tags(dependency, result);
  return result;
}

}  // namespace cbc::cache
