#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cbc {

// "unknown KIND 'name'; did you mean 'nearest'? (valid: ...)"
std::string unknown_name(std::string_view kind, std::string_view name, const std::vector<std::string>& valid);

// Throws that as a SetupError, unless the name is valid.
void require_among(std::string_view kind, std::string_view name, const std::vector<std::string>& valid);

}  // namespace cbc
