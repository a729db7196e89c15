#pragma once

#include <string>
#include <vector>

#include "testbed/runner/layers.hpp"

namespace cbc::lab {

// An architecture under a name, with parameters of its own: one line of a figure.
struct Series {
  std::string name;
  std::string architecture;
  Values own;
};

// Parameters that are swept together, under a name.
struct Case {
  std::string name;
  Values own;
  std::vector<std::string> only;  // The series that run in it; empty for all.
  int extra_repeats = 0;
};

// The tables [series.NAME] and [cases.NAME] of an experiment. All methods throw SetupError.
class Variants {
 public:
  // A later table of the same name amends an earlier one.
  void add(const TomlValue& table);

  const std::vector<Series>& declared_series() const { return series_; }
  const std::vector<Case>& cases() const { return cases_; }

  // Those that are declared, and each architecture as it is.
  std::vector<std::string> series_names() const;
  Series series(const std::string& name) const;
  // One name or a list of them.
  std::vector<std::string> read_series_names(const TomlValue& list) const;
  const Case& case_named(const std::string& name, const TomlValue& place) const;

  // The parameters that any series sets, or any case.
  std::vector<std::string> parameters() const;

 private:
  void add_series(const std::string& name, const TomlValue& table);
  void add_case(const std::string& name, const TomlValue& table);

  std::vector<Series> series_;
  std::vector<Case> cases_;
};

}  // namespace cbc::lab
