#include "cbc-core/cli/flags.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/flags/setters.hpp"
#include "support/toml_file.hpp"

namespace cbc::cli {
namespace {

Values apply_from_file(const Flag& flag, const TomlValue& entry, const std::filesystem::path& folder) {
  const bool is_list = flag.form == Form::list && entry.is_array();
  const bool is_path = flag.form == Form::path || flag.form == Form::operand;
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

Flags flags_of(origin::Options& options) {
  return {{"db", "CONNINFO", "libpq connection string of the database (required)",
           connection_string(options.database)},
          {"listen", "HOST:PORT", "Where edges connect (127.0.0.1:7400)", endpoint(options.listen)},
          {"changes", "SOURCE", "wal (default); templates: edges report their writes; none: only relay",
           one_of(options.changes, "source", {"wal", "templates", "none"})},
          {"relay", "LOGINS", "Whom it relays for deduplication: off, passwords, all or auto (default)",
           one_of(options.relaying, "value", {"auto", "off", "passwords", "all"})},
          secret_file(options.secret_file),
          log_level([](const std::string& name) { spdlog::set_level(spdlog::level::from_str(name)); })};
}

Flags flags_of(templates::Options& options) {
  return {{"file", "FILE", "The templates file (required)", text(options.file), Form::operand},
          {"db", "CONNINFO", "libpq connection string of the database, as the application's role (required)",
           connection_string(options.database)}};
}

Flags flags_of(simulator::Options& options) {
  return {
      {"trace", "FILE", "What `cbc-proxy edge --trace` recorded (required)", text(options.trace),
       Form::operand},
      {"replacement", "POLICY", fmt::format("{}; repeatable (all)", fmt::join(policy_names(), ", ")),
       [&options](const std::string& value) { policy(options.policies.emplace_back())(value); }, Form::list},
      {"memory", "SIZE", "A cache of this size; repeatable (1MB to 256MB, if no size is given)",
       [&options](const std::string& value) { space(options.sizes.emplace_back().bytes)(value); },
       Form::list},
      {"max-entries", "N", "A cache of this many results; repeatable",
       [&options](const std::string& value) {
         count(options.sizes.emplace_back().entries, most_entries)(value);
       },
       Form::list},
      {"wan", "TIME", "Added to each miss, for a trace that was recorded without a WAN (0s)",
       duration(options.wan, 0s, 1h, "0s to 1h")},
  };
}

Words apply(const Flags& flags, const Given& given) {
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

}  // namespace cbc::cli
