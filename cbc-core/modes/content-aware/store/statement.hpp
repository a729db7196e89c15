#pragma once

#include <vector>

#include "cbc-core/modes/content-aware/containment/value.hpp"

namespace cbc::aware {

// A Statement is SQL for the local database, with its parameters and the settings under which to read them.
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
