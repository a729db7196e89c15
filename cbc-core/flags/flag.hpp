#pragma once

#include <any>
#include <functional>
#include <map>
#include <string>
#include <typeindex>
#include <vector>

// Each setting is defined once, and can be given as --NAME or as a key of the file behind --config.
namespace cbc::flags {

using Values = std::vector<std::string>;

// A Flag is one setting's name and help, and the way to write its value into a program's options.
struct Flag {
  // An operand is a path that may also be given without its flag.
  enum class Form { value, path, list, toggle, operand };

  std::string name;
  std::string placeholder;
  std::string help;
  // It is called once for each value, and throws SetupError.
  std::function<void(const std::string&)> set;
  Form form = Form::value;
  std::string heading = "Options";  // The help shows the flag under this.
  bool is_reloadable = false;       // A change to any other flag needs a restart.
};

using Flags = std::vector<Flag>;

Flags under(const std::string& heading, Flags flags);
Flags joined(std::initializer_list<Flags> groups);

// These are the values that were given for each flag, by its name.
using Words = std::map<std::string, Values>;

struct CommandLine {
  std::string config_file;
  Words values;
};

// The command line wins over the file. The result names every flag. Throws SetupError.
Words apply(const Flags& flags, const CommandLine& given);

// ModeOptions holds the options of every mode within a program's own, each found by its type.
class ModeOptions {
 public:
  template <typename Own>
  Own& of() {
    const auto is_equal = [](const std::any& one, const std::any& other) {
      return std::any_cast<const Own&>(one) == std::any_cast<const Own&>(other);
    };
    return std::any_cast<Own&>(by_type_.try_emplace(typeid(Own), Held{Own{}, is_equal}).first->second.value);
  }
  template <typename Own>
  const Own& of() const {
    static const Own defaults;
    const auto found = by_type_.find(typeid(Own));
    return found == by_type_.end() ? defaults : std::any_cast<const Own&>(found->second.value);
  }
  bool operator==(const ModeOptions&) const = default;

 private:
  struct Held {
    bool operator==(const Held& other) const { return is_equal(value, other.value); }

    std::any value;
    bool (*is_equal)(const std::any&, const std::any&);
  };

  std::map<std::type_index, Held> by_type_;
};

}  // namespace cbc::flags
