#pragma once

#include <optional>
#include <string>
#include <vector>

#include "support/toml_file.hpp"

// What an experiment asks of the analysis. The testbed checks it and passes it on in the manifest.
namespace cbc::lab {

struct Figure {
  std::string name;
  std::string title;
  std::string x;
  std::string y;
};

struct ClaimTest {
  std::string metric;
  std::string of;
  std::vector<std::string> over;
  std::optional<double> above;
  std::optional<double> below;
  std::optional<double> from;
  std::optional<double> to;
  std::optional<std::string> at;
};

struct Claim {
  std::string id;
  std::string paper;
  std::vector<ClaimTest> tests;
};

// Both read a list of tables, and throw SetupError.
std::vector<Figure> read_figures(const TomlValue& list, const std::vector<std::string>& swept);
std::vector<Claim> read_claims(const TomlValue& list);

}  // namespace cbc::lab
