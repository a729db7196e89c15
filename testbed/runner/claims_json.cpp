#include "testbed/runner/claims_json.hpp"

namespace cbc::lab {

ManifestJson json_of(const TomlValue& value) {
  return value.is_string() ? ManifestJson(value.string()) : ManifestJson::parse(value.scalar_text());
}

ManifestJson json_of(const Claim& claim) {
  auto tests = ManifestJson::array();
  for (const ClaimTest& test : claim.tests) {
    ManifestJson json{{"metric", test.metric}, {"of", test.of}};
    if (!test.over.empty()) json["over"] = test.over;
    if (test.above) json["above"] = *test.above;
    if (test.below) json["below"] = *test.below;
    if (test.from) json["from"] = *test.from;
    if (test.to) json["to"] = *test.to;
    if (test.at) json["at"] = *test.at;
    for (const auto& [name, values] : test.where) {
      for (const TomlValue& value : values) json["where"][name].push_back(json_of(value));
    }
    for (const auto& [name, values] : test.against) json["against"][name] = json_of(values.front());
    tests.push_back(json);
  }
  return {{"id", claim.id}, {"paper", claim.paper}, {"tests", tests}};
}

}  // namespace cbc::lab
