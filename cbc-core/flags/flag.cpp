#include "cbc-core/flags/flag.hpp"

#include <fmt/format.h>

#include "support/error.hpp"
#include "support/toml_file.hpp"

namespace cbc::flags {
namespace {

Values apply_from_file(const Flag& flag, const TomlValue& entry, const std::filesystem::path& folder) {
  const bool is_list = flag.form == Flag::Form::list && entry.is_array();
  const bool is_path = flag.form == Flag::Form::path || flag.form == Flag::Form::operand;
  Values words;
  for (const TomlValue& value : is_list ? entry.elements() : std::vector{entry}) {
    value.parsed([&](const std::string& word) {
      flag.set(words.emplace_back(is_path && !word.empty() ? (folder / word).string() : word));
    });
  }
  return words;
}

}  // namespace

Flags under(const std::string& heading, Flags flags) {
  for (Flag& flag : flags) flag.heading = heading;
  return flags;
}

Flags joined(std::initializer_list<Flags> groups) {
  Flags all;
  for (const Flags& group : groups) all.insert(all.end(), group.begin(), group.end());
  return all;
}

Words apply(const Flags& flags, const CommandLine& given) {
  std::optional<TomlValue> file;
  if (!given.config_file.empty()) {
    Values names;
    for (const Flag& flag : flags) names.push_back(flag.name);
    file = TomlValue::read(given.config_file);
    file->allow_only(names);
  }
  Words words;
  for (const Flag& flag : flags) {
    Values& own = words[flag.name];
    const auto values = given.values.find(flag.name);
    if (values != given.values.end() && !values->second.empty()) {
      own = values->second;
      try {
        for (const std::string& value : own) flag.set(value);
      } catch (const SetupError& error) {
        throw SetupError{fmt::format("--{}: {}", flag.name, error.what())};
      }
    } else if (const auto entry = file ? file->find(flag.name) : std::nullopt) {
      own = apply_from_file(flag, *entry, std::filesystem::path{given.config_file}.parent_path());
    }
  }
  return words;
}

}  // namespace cbc::flags
