#pragma once

#include <string>
#include <vector>

namespace cbc::browsers::learning {

// Whether it is a style sheet, script, picture or the like, by its ending.
bool is_asset(const std::string& target);

// For each target, its kind: the same without the parts that only say which item is meant. Those are the
// parts with digits, and those in a place that has many values. "/story/7?show=all" becomes
// "/story/*?show=all".
std::vector<std::string> kinds_of(const std::vector<std::string>& targets);

// "StoryShowAll"
std::string name_for(const std::string& kind);

}  // namespace cbc::browsers::learning
