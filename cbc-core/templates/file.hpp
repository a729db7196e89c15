#pragma once

#include <filesystem>

#include "cbc-core/cache/declarations.hpp"

// The templates file, whose format is in docs/templates.md.
namespace cbc::templates {

// Throws a SetupError that names the line.
cache::Declarations read_file(const std::filesystem::path& path);

std::string file_text(const cache::Declarations& declarations);

}  // namespace cbc::templates
