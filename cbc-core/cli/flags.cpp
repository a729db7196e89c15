#include <spdlog/spdlog.h>

#include "cbc-core/cli/commands.hpp"
#include "cbc-core/modes/table.hpp"
#include "support/named.hpp"

namespace cbc::cli {

Setter policy(const cache::Policy*& target) {
  return [&target](const std::string& value) {
    target = &cache::policies()[choice("policy", value, policy_names())];
  };
}

Values policy_names() { return names_in(cache::policies()); }

Flags flags_of(origin::Options& options) {
  Flags all{{"db", "CONNINFO", "libpq connection string of the database (required)",
             connection_string(options.database)},
            {"listen", "HOST:PORT", "Where edges connect (127.0.0.1:7400)", endpoint(options.listen)},
            {"changes", "SOURCE", "wal (default); templates: edges report their writes; none: only relay",
             one_of(options.changes, "source", {"wal", "templates", "none"})},
            secret_file(options.secret_file),
            log_level([](const std::string& name) { spdlog::set_level(spdlog::level::from_str(name)); })};
  for (const origin::ModePart& part : origin_mode_parts()) {
    if (part.flags) all = joined({all, part.flags(options)});
  }
  return all;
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

}  // namespace cbc::cli
