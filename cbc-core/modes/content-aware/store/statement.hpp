#pragma once

#include <vector>

#include "cbc-core/modes/content-aware/containment/value.hpp"

namespace cbc::aware {

// For the local database.
struct Statement {
  // Returns its placeholder.
  std::string add(Value value) {
    values.push_back(std::move(value));
    return "$" + std::to_string(values.size());
  }

  std::string sql;
  std::vector<Value> values;
  std::string value_format;  // See session::Settings. Empty for that of the change stream.
  bool has_binary_results = false;
  bool recurs = true;  // So it is worth preparing.
};

}  // namespace cbc::aware
