#include "cbc-core/modes/content-aware/planning/instance.hpp"

#include <algorithm>

namespace cbc::aware {
namespace {

constexpr std::int64_t largest_count = 1'000'000'000;
constexpr std::size_t most_argument_bytes = 64 << 10;

bool take_arguments(Instance& instance) {
  const session::Read& read = instance.read;
  if (read.arguments.size() > most_argument_bytes) return false;
  const auto given = wire::read_arguments(read.prepared ? read.arguments : wire::no_arguments);
  const std::size_t expected = read.prepared ? read.prepared->parameter_types.size() : 0;
  if (!given || given->parameters.size() != expected) return false;
  for (const auto& [bytes, binary] : given->parameters) {
    const sql::Oid oid = read.prepared->parameter_types[instance.parameters.size()];
    // libpq would end the text at a zero byte.
    if (!is_portable(oid) || (bytes && !binary && bytes->find('\0') != bytes->npos)) return false;
    instance.parameters.push_back({oid, bytes ? std::optional{std::string{*bytes}} : std::nullopt, binary});
  }
  const std::vector<bool>& formats = given->binary_results;
  const std::size_t count = instance.plan->targets.size();
  instance.binary_results =
      formats.size() > 1 ? formats : std::vector<bool>(count, !formats.empty() && formats[0]);
  return instance.binary_results.size() == count;
}

std::optional<std::uint64_t> count_of(const Instance& instance, const Operand& operand) {
  const auto value = instance.value_of(operand);
  const auto count = value ? integer_of(*value) : std::nullopt;
  const bool fits_type = value && (value->type != type::int2 || count <= INT16_MAX);
  return count && *count >= 0 && *count <= largest_count && fits_type ? std::optional<std::uint64_t>{*count}
                                                                      : std::nullopt;
}

Value value_of_literal(const sql::Literal& literal, bool negated) {
  if (literal.kind == sql::Literal::Kind::string) return {type::unknown, literal.value};
  const bool is_small = literal.kind == sql::Literal::Kind::integer && literal.token.size() < 19;
  return {is_small ? type::int8 : type::numeric, (negated ? "-" : "") + literal.token};
}

}  // namespace

std::optional<Instance> Instance::of(std::shared_ptr<const Plan> plan, session::Read read,
                                     const session::Settings& settings) {
  Instance instance{std::move(plan), std::move(read), settings.fingerprint, settings.value_format};
  if (!take_arguments(instance)) return std::nullopt;
  if (const auto& limit = instance.plan->limit) {
    instance.limit = count_of(instance, *limit);
    if (instance.limit.value_or(0) == 0) return std::nullopt;
  }
  if (const auto& offset = instance.plan->offset) {
    const auto count = count_of(instance, *offset);
    if (!count) return std::nullopt;
    instance.offset = *count;
  }
  return instance;
}

// A literal that is cast is read as the type would read its text. If the two differ, that text is refused.
std::optional<Value> Instance::value_of(const Operand& operand) const {
  if (!operand.source)
    return operand.cast && operand.constant.bytes ? std::nullopt : std::optional{operand.constant};
  const auto [kind, index] = *operand.source;
  if (kind == sql::Source::Kind::parameter) {
    if (index >= parameters.size()) return std::nullopt;
    const Value& value = parameters[index];
    const bool is_kept =
        !operand.cast || operand.cast == value.type || (operand.cast == type::int8 && is_integer(value.type));
    return is_kept ? std::optional{value} : std::nullopt;
  }
  Value value = value_of_literal(read.query->literals[index], kind == sql::Source::Kind::negated_literal);
  if (!operand.cast) return value;
  if (value.type != type::unknown && !is_integer(*operand.cast) && operand.cast != type::numeric &&
      operand.cast != type::float8)
    return std::nullopt;
  value.type = *operand.cast;
  return value;
}

}  // namespace cbc::aware
