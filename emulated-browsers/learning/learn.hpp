#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <vector>

namespace cbc::browsers::learning {

struct Lesson {
  std::string graph;                 // The text of its file.
  std::vector<std::string> remarks;  // What was read and what was left out, a sentence each.
};

// A client's session ends with a pause longer than `session_gap`. Throws SetupError.
Lesson learn_graph(const std::vector<std::filesystem::path>& logs, std::chrono::seconds session_gap);

}  // namespace cbc::browsers::learning
