#include "cbc-core/session/restore.hpp"

#include <fmt/format.h>

#include "cbc-core/session/prober.hpp"

namespace cbc::session {
namespace {

constexpr std::string_view begin_sql = "/* cbc-proxy */ BEGIN ISOLATION LEVEL READ COMMITTED";

// DISCARD ALL cannot run in a block. A backend that may have more than settings, statements and sequence
// values is never shared, so the rest is only for a trigger of which the edge had not yet heard.
constexpr std::string_view clean_sql =
    "SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET ALL; DEALLOCATE ALL; DISCARD SEQUENCES; CLOSE ALL; "
    "UNLISTEN *; DISCARD TEMP";

std::vector<std::string> calls_between(const Settings& from, const Settings& to) {
  std::vector<std::string> calls;
  if (to.role != from.role && !to.role.empty()) calls.push_back(set_config_call("role", to.role, false));
  for (const auto& [name, value] : from.changed) {
    if (!to.changed.contains(name)) calls.push_back(set_config_call(name, std::nullopt, false));
  }
  for (const auto& [name, value] : to.changed) {
    const auto had = from.changed.find(name);
    if (had == from.changed.end() || had->second != value)
      calls.push_back(set_config_call(name, value, false));
  }
  for (const auto& [name, setting] : to.custom) {
    const auto had = from.custom.find(name);
    if (setting.was_set && setting.value && (had == from.custom.end() || had->second.value != setting.value))
      calls.push_back(
          set_config_call(setting.spelling.empty() ? name : setting.spelling, setting.value, false));
  }
  return calls;
}

// Whether the edge could do all that the server does on the way from the one to the other.
bool can_defer(const Settings& from, const Settings& to) {
  return to.suits_cache() && to.may_call_probes && from.is_portable() && to.is_portable() &&
         from.encoding == to.encoding && from.dialect.backslash_escapes == to.dialect.backslash_escapes &&
         from.may_wait_for_snapshot == to.may_wait_for_snapshot &&
         from.timeouts.idle_session == to.timeouts.idle_session &&
         from.timeouts.transaction == to.timeouts.transaction;
}

// A Trial has the replies to one statement that is being tried.
struct Trial {
  std::string result;
  std::string probed;
  bool has_failed = false;
  bool has_notice = false;
};

}  // namespace

void restore(Backend& backend, const SharedSettings& settings) {
  ServerState& state = backend.state();
  if (state.settings == settings && !state.has_served_another) return;
  const bool cleans = std::exchange(state.has_served_another, false);
  const SharedSettings had = std::exchange(state.settings, settings);
  const auto calls = calls_between(
      cleans || !had ? Settings{.role = state.at_login ? state.at_login->role : ""} : *had, *settings);
  const std::string select = calls.empty() ? "" : fmt::format("SELECT {}", fmt::join(calls, ", "));
  if (cleans) {
    backend.simple_query(fmt::format("{}; {}; {}; COMMIT", begin_sql, clean_sql, select), Purpose::restoring);
  } else if (!calls.empty()) {
    for (const std::string_view sql : {begin_sql, std::string_view{select}, std::string_view{"COMMIT"}})
      backend.run(sql, Purpose::restoring);
    backend.sync(Purpose::restoring);
  }
}

// The way back leads over a savepoint, so that it cannot end the block of a restore() that has failed.
void learn(const WantedTransitions& wanted, const SourceContext& session, MissCollector& misses) {
  Database& database = session.worker.database;
  Backend& origin = session.origin;
  const auto from = std::make_shared<SharedSettings>(wanted.from);
  std::vector<std::string> path = wanted.path;
  for (const std::string& sql : wanted.statements) {
    const auto trial = std::make_shared<Trial>();
    const auto keeping_row_in = [trial](std::string Trial::*row) {
      return Recipient{[trial, row](const Reply& reply) {
        trial->has_failed |= reply.type == wire::reply::error || !reply.is_whole;
        trial->has_notice |= reply.type == wire::reply::notice;
        if (reply.type == wire::reply::data_row && reply.is_whole) (*trial).*row = reply.message.body();
      }};
    };
    const Recipient of_sets = keeping_row_in(&Trial::result);
    origin.run(begin_sql, of_sets);
    origin.run("SAVEPOINT trial", of_sets);
    path.push_back(sql);
    for (const std::string& step : path) origin.run(step, of_sets);
    ask_for_settings(origin, database, {}, keeping_row_in(&Trial::probed));
    origin.sync(Recipient{[&database, &origin, &misses, trial, from, sql, login = session.state.login(),
                           since = database.results.drop_count()](const Reply& reply) {
      const SharedSettings before = std::exchange(*from, nullptr);
      if (reply.type != wire::reply::ready || trial->has_failed || !before) return;
      const auto to = std::make_shared<Settings>(Settings::from_probe(
          wire::read_row(trial->probed), database.templates.catalog()->globals(), before->epoch));
      to->parameters = origin.state().parameters;
      to->prepared_by_parse = {};
      to->prepared_in_sql = {};
      if (!trial->has_notice && can_defer(*before, *to)) *from = to;
      const auto row = wire::read_row(trial->result);
      Transition found{*from, row.empty() ? "" : std::string{row.front()}};
      misses.once_vouched_for({[&database, since, epoch = before->epoch, found = std::move(found),
                                key = Transitions::key(login, *before, sql)] {
                                 if (!database.results.is_in_doubt(since, cache::Doubt::settings))
                                   database.transitions.remember(key, epoch, found);
                               },
                               sizeof(Settings)});
    }});
    origin.close_own_portal(Purpose::required);
    origin.run("ROLLBACK TO trial", Purpose::required);
    origin.run("ROLLBACK", Purpose::required);
    origin.sync(Purpose::required);
  }
}

}  // namespace cbc::session
