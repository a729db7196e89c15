#pragma once

#include <nlohmann/json.hpp>

#include "testbed/runner/claims.hpp"

// A claim as the manifest passes it on to the analysis.
namespace cbc::lab {

using ManifestJson = nlohmann::ordered_json;

ManifestJson json_of(const TomlValue& value);
ManifestJson json_of(const Claim& claim);

}  // namespace cbc::lab
