#include "testbed/runner/claims_json.hpp"

namespace cbc::lab {
namespace {

// A key that the file lacks is left out, so that --resume finds the claims of 0.1.0's manifests unchanged.
ManifestJson json_of_test(const ClaimTest& test) {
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
  if (test.size) json["size"] = *test.size;
  if (test.level) json["level"] = *test.level;
  if (test.up_to) json["up_to"] = true;
  if (!test.when.empty()) json["when"] = test.when;
  if (!test.when_of.empty()) json["when_of"] = test.when_of;
  for (const auto& [key, text] : test.texts) json[key] = text;
  return json;
}

}  // namespace

ManifestJson json_of(const TomlValue& value) {
  return value.is_string() ? ManifestJson(value.string()) : ManifestJson::parse(value.scalar_text());
}

ManifestJson json_of(const Claim& claim) {
  ManifestJson json{{"id", claim.id}, {"paper", claim.paper}};
  for (const ClaimTest& test : claim.tests) json["tests"].push_back(json_of_test(test));
  if (!claim.also_in.empty()) json["also_in"] = claim.also_in;
  if (claim.for_each) json["for_each"] = *claim.for_each;
  for (const auto& [name, values] : claim.groups) {
    for (const TomlValue& value : values) json["groups"][name].push_back(json_of(value));
  }
  for (const TomlValue& value : claim.headline) json["headline"].push_back(json_of(value));
  return json;
}

}  // namespace cbc::lab
