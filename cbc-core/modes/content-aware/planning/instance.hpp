#pragma once

#include "cbc-core/modes/content-aware/planning/plan.hpp"
#include "cbc-core/session/result_source.hpp"
#include "cbc-core/session/settings.hpp"
#include "cbc-core/session/statements.hpp"

namespace cbc::aware {

// An Instance is a plan with the values of one read, and the region that they select.
struct Instance {
  // Nothing if the values keep it from the local table. The origin then gives its own answer or error.
  static std::optional<Instance> of(std::shared_ptr<const Plan> plan, session::Read read,
                                    const session::Settings& settings);

  // Nothing if the operand's cast may change its value.
  std::optional<Value> value_of(const Operand& operand) const;

  // `column_name` gives the SQL for a column of the layout.
  template <typename Namer>
  std::string sql(const Text& text, const Namer& column_name) const {
    using Kind = Text::Piece::Kind;
    std::string written;
    for (const auto& [kind, index, words] : text.pieces) {
      written += kind == Kind::words     ? words
                 : kind == Kind::column  ? column_name(index)
                 : kind == Kind::literal ? read.query->literals[index].token
                                         : "$" + std::to_string(index + 1);
    }
    return written;
  }

  // The number of rows from the top that the result needs.
  std::uint64_t depth() const { return offset + limit.value_or(0); }

  std::shared_ptr<const Plan> plan;
  session::Read read;
  std::string fingerprint;
  std::string value_format;
  std::vector<Value> parameters;
  std::vector<bool> binary_results;  // For each target.
  std::optional<std::uint64_t> limit;
  std::uint64_t offset = 0;
  Region region;
};

// predicate.cpp: the rows for which the instance's condition is TRUE.
Boxes boxes_of(const Instance& instance);

}  // namespace cbc::aware
