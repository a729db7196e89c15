#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cbc {

// "unknown KIND 'name'; did you mean 'nearest'? (valid: ...)"
std::string unknown_name(std::string_view kind, std::string_view name, const std::vector<std::string>& valid);

}  // namespace cbc
