#include "cbc-core/cli/commands.hpp"
#include "cbc-core/modes/table.hpp"
#include "cbc-core/sql/tree.hpp"
#include "cbc-core/templates/file.hpp"

namespace cbc::cli {
namespace {

auto table_into(std::set<std::string>& tables) {
  return [&tables](const std::string& value) {
    if (value.empty() || (value.find(',') != value.npos && value.find('"') == value.npos))
      throw SetupError{"name one table or view; for several, repeat the flag or write a list"};
    tables.insert(cache::rule_text(value));
  };
}

std::string rule_text_of(const std::string& statement) {
  const auto tokens = sql::scan(statement);
  if (!tokens || tokens->template_text.empty() || !sql::Tree::parse(statement))
    throw SetupError{"this is not SQL; write the statement with any values, or with $1"};
  return cache::rule_text(*tokens);
}

Flag mode_flag(std::string& target) {
  Values names;
  for (const edge::Mode& mode : edge_modes()) {
    if (!mode.has_command()) names.push_back(mode.name);
  }
  return {"mode", "MODE", fmt::format("{} (the first is the default)", fmt::join(names, ", ")),
          [&target, names](const std::string& value) {
            for (const edge::Mode& mode : edge_modes()) {
              if (mode.name == value && mode.has_command())
                throw SetupError{
                    fmt::format("{} has a command of its own; run `cbc-proxy {}`", mode.title(), value)};
            }
            target = names[choice("mode", value, names)];
          }};
}

Flags place_flags(edge::Options& options) {
  return {
      {"listen", "HOST:PORT",
       "Where clients connect (127.0.0.1:6432); a HOST that starts with / is a socket folder; repeatable",
       [&options, is_first = true](const std::string& value) mutable {
         if (std::exchange(is_first, false)) options.listen.clear();
         options.listen.push_back(parse_endpoint(value));
       },
       Form::list},
      {"upstream", "HOST:PORT", "PostgreSQL at the origin (required)", endpoint(options.upstream)},
      {"origin", "HOST:PORT", "Where `cbc-proxy origin` listens (required for caching and dedup)",
       endpoint(options.origin)},
      secret_file(options.secret_file),
      mode_flag(options.mode),
      {"replica", "HOST:PORT", "The hot standby, for mode replica", endpoint(options.replica)},
      {"threads", "N", "Threads for clients (one for each core; 1 in mode dedup)",
       count(options.threads, 1024)},
  };
}

Flags space_flags(edge::Options& options) {
  return {
      {"memory", "SIZE", "Memory for results (256MB)", space(options.memory.bytes)},
      {"max-entries", "N", "Results in memory (no limit)", count(options.memory.entries, most_entries)},
      {"max-result", "SIZE", "Larger results are not cached (1MiB)",
       bytes(options.largest_result, 16'000'000, "1kB to 16MB")},
      {"replacement", "POLICY", fmt::format("{} (the first is the default)", fmt::join(policy_names(), ", ")),
       policy(options.policy)},
      {"disk", "FOLDER", "Keep there what memory cannot hold, one file for each result",
       text(options.disk_folder), Form::path},
      {"disk-size", "SIZE", "Space for those files (1GB)", space(options.disk.bytes)},
      {"trace", "FILE", "Record reads and invalidations in this new file, for `cbc-proxy simulate`",
       text(options.trace_file), Form::path},
  };
}

Flags cache_flags(edge::Options& options) {
  return {
      {"invalidation", "RULE", "coarse, fine or row (default)",
       one_of(options.rules.granularity, "rule", {"coarse", "fine", "row"})},
      {"templates", "FILE", "Read and write templates, with their conflicts and tolerances",
       [&options](const std::string& value) { options.rules.declared = templates::read_file(value); },
       Form::path},
      {"tti", "TIME", "Longest that an invalidation is held back (0s: no such bound)",
       duration(options.rules.tolerance.time, 0s, cache::Tolerance::longest, "0s to 8760h")},
      {"max-upds", "N", "Most writes whose invalidations are held back for one template (0: no such bound)",
       count(options.rules.tolerance.writes, cache::Tolerance::most_writes, 0)},
      {"lease", "TIME", "Longest that hits go on without word from the origin (2s; 60s in mode on-demand)",
       duration(options.lease, 100ms, 1h, "100ms to 1h")},
      {"fence-wait", "TIME", "Longest that a write waits for its invalidations (500ms)",
       duration(options.fence_wait, 0s, 10s, "0s to 10s")},
      {"defer-begin", "", "Answer BEGIN at the edge (true)", toggle(options.defer_begin), Form::toggle},
      {"never-cache", "SQL", "Keep this statement's template out of the cache; repeatable",
       [&options](const std::string& value) {
         options.rules.never_cached_statements.insert(rule_text_of(value));
       },
       Form::list},
      {"never-cache-table", "NAME", "Keep whatever reads this table or view out of the cache; repeatable",
       table_into(options.rules.never_cached_tables), Form::list},
      {"cache-for", "'TIME SQL'", "Cache this template for that long although it varies; repeatable",
       [&options](const std::string& value) {
         std::string_view statement = value;
         const auto ttl = sql::take_ttl(statement);
         if (!ttl) throw SetupError{"start with a time from 1ms to 365d, as in '30s SELECT * FROM totals'"};
         options.rules.ttls[rule_text_of(std::string{statement})] = *ttl;
       },
       Form::list},
  };
}

Flags security_flags(edge::Options& options) {
  return {
      {"tls-cert", "FILE", "Certificate chain for TLS to clients", text(options.tls_certificate), Form::path},
      {"tls-key", "FILE", "Its key", text(options.tls_key), Form::path},
      {"require-tls", "", "Refuse TCP clients that do not use TLS (false)", toggle(options.require_tls),
       Form::toggle},
      {"upstream-sslmode", "MODE", "disable, allow, prefer (default), require, verify-ca or verify-full",
       one_of(options.upstream_sslmode, "sslmode", Values(ssl_mode_names.begin(), ssl_mode_names.end()))},
      {"upstream-sslrootcert", "FILE", "Authorities for the database's certificate (the system's)",
       text(options.upstream_sslrootcert), Form::path},
  };
}

Flags pool_flags(edge::Options& options) {
  return {
      {"edge-logins", "",
       "Check logins here and pool backends, if the origin service has the verifiers (true)",
       toggle(options.checks_logins), Form::toggle},
      {"pool-size", "N", "Backends that clients share; more are opened if their queue stands still (50)",
       count(options.pool_size, 1'000'000)},
      {"max-backends", "N", "The pool's backends in all, with the pinned ones (as many as the server admits)",
       count(options.most_backends, 1'000'000)},
      {"pool-timeout", "TIME", "Longest wait for a backend (30s)",
       duration(options.pool_timeout, 10ms, 24h, "10ms to 24h")},
  };
}

Flags operation_flags(edge::Options& options) {
  return {
      {"max-connections", "N", "Clients at once (5000)", count(options.most_connections, 1'000'000)},
      {"max-message", "SIZE", "Largest message from a client (256MiB)",
       bytes(options.largest_message, 1 << 30, "1kB to 1GiB")},
      {"max-templates", "N", "Templates kept; the least used give way (10000)",
       count(options.rules.most_templates, 1'000'000)},
      {"login-timeout", "TIME", "Longest login (60s)",
       duration(options.login_timeout, 10ms, 1h, "10ms to 1h")},
      {"drain-timeout", "TIME", "Longest wait for sessions after SIGTERM (30s)",
       duration(options.drain_timeout, 0s, 24h, "0s to 24h")},
      {"http", "HOST:PORT", "Status page, metrics, health and purge (127.0.0.1:7401), or off",
       [&options](const std::string& value) {
         options.http = value == "off" ? std::nullopt : std::optional{parse_endpoint(value)};
         options.http_is_default = false;
       }},
      {"counters", "FILE", "Append the counters to this CSV file each second", text(options.counters_file),
       Form::path},
      {"template-counters", "FILE", "Replace this CSV file each second with the most used templates",
       text(options.template_counters_file), Form::path},
      {"report-waits", "", "Tell each client its trips to the origin, in the parameter cbc.waits (false)",
       toggle(options.reports_waits), Form::toggle},
      {"time-scale", "N", "For experiments: divide the lease, tolerances and their like by this (1)",
       factor(options.time_scale, 0.05, 20)},
      {"uncounted-table", "NAME", "Leave statements on this table out of counters and trace; repeatable",
       table_into(options.rules.uncounted_tables), Form::list},
      log_level(text(options.log_level)),
  };
}

// Each must be applied by edge/server.cpp, or be read from the Configuration by each new connection.
bool is_reloadable(std::string_view name) {
  static const std::set<std::string_view> names{
      "defer-begin",   "disk-size",       "drain-timeout", "edge-logins",      "max-backends",
      "pool-size",     "pool-timeout",    "fence-wait",    "invalidation",     "log-level",
      "login-timeout", "max-connections", "max-entries",   "max-message",      "max-result",
      "max-templates", "max-upds",        "memory",        "never-cache",      "never-cache-table",
      "replica",       "require-tls",     "templates",     "tls-cert",         "tls-key",
      "tti",           "uncounted-table", "upstream",      "upstream-sslmode", "upstream-sslrootcert",
      "cache-for"};
  return names.contains(name);
}

// This is what one flag makes of the defaults. Two spellings of a value, and the default left unsaid, are
// equal.
edge::Options with_only(const edge::Mode& mode, const std::string& name, const Values& words) {
  edge::Options options;
  flags::apply(flags_of(options, mode), {.values = {{name, words}}});
  return options;
}

}  // namespace

Flags flags_of(edge::Options& options, const edge::Mode& mode) {
  options.mode = mode.name;
  Flags all = joined({under("Places", place_flags(options)), under("Space", space_flags(options)),
                      under("Caching", cache_flags(options)), under("Pool", pool_flags(options)),
                      under("TLS", security_flags(options)), under("Operation", operation_flags(options))});
  for (Flag& flag : all) flag.is_reloadable = is_reloadable(flag.name);
  if (mode.has_command()) return mode.flags(options, all);
  for (const edge::Mode& each : edge_modes()) {
    if (each.flags && !each.has_command())
      all = joined({all, under("Mode " + each.name, each.flags(options, all))});
  }
  return all;
}

edge::ReadConfiguration configuration_reader(const edge::Mode& mode, const CommandLine& given) {
  return [&mode, given, at_start = Words{}, fixed = Values{}]() mutable {
    edge::Options options;
    const Flags all = flags_of(options, mode);
    const Words words = flags::apply(all, given);
    const bool is_first = at_start.empty();
    if (is_first) at_start = words;
    std::set<std::string> refused;
    for (const Flag& flag : all) {
      const Values &now = words.at(flag.name), &then = at_start.at(flag.name);
      const bool may_change = flag.is_reloadable && std::count(fixed.begin(), fixed.end(), flag.name) == 0;
      if (!may_change && now != then && with_only(mode, flag.name, now) != with_only(mode, flag.name, then))
        refused.insert(flag.name);
    }
    if (!refused.empty()) {
      throw SetupError{fmt::format("{} can change only at a restart; restart, or undo that and reload again",
                                   fmt::join(refused, ", "))};
    }
    auto configuration = std::make_shared<const edge::Configuration>(options, edge_modes());
    for (const edge::Mode* const running : configuration->running) {
      if (!is_first || !running->fixed_flags) continue;
      for (const std::string& name : running->fixed_flags(options)) fixed.push_back(name);
    }
    return configuration;
  };
}

}  // namespace cbc::cli
