#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "cbc-core/edge/options.hpp"
#include "cbc-core/origin/service.hpp"
#include "cbc-core/simulator/simulation.hpp"
#include "cbc-core/templates/conflict_map.hpp"

// Each setting is defined once, and can be given as --NAME or as a key of the file behind --config.
namespace cbc::cli {

using Values = std::vector<std::string>;

struct Flag {
  // An operand is a path that may also be given without its flag.
  enum class Form { value, path, list, toggle, operand };

  std::string name;
  std::string placeholder;
  std::string help;
  // Called once for each value. Throws SetupError.
  std::function<void(const std::string&)> set;
  Form form = Form::value;
  std::string heading = "Options";  // In the help.
};

using Flags = std::vector<Flag>;

Flags under(const std::string& heading, Flags flags);
Flags joined(std::initializer_list<Flags> groups);

// The flags write into `options`.
Flags flags_of(edge::Options& options);
Flags flags_of(edge::PagesOptions& options);
Flags flags_of(origin::Options& options);
Flags flags_of(simulator::Options& options);
Flags flags_of(templates::Options& options);

// The values that were given for each flag, by its name.
using Words = std::map<std::string, Values>;

// What the command line gave.
struct Given {
  std::string config_file;
  Words values;
};

// The command line wins over the file. The result names every flag. Throws SetupError.
Words apply(const Flags& flags, const Given& given);

}  // namespace cbc::cli
