#include "cbc-core/modes/replica/agreement.hpp"

#include <spdlog/spdlog.h>

#include <charconv>
#include <utility>

#include "cbc-core/modes/replica/state_sql.hpp"
#include "cbc-core/session/settings.hpp"

namespace cbc::replica {
namespace {

constexpr std::size_t most_unconfirmed_sets = 100;
// DDL can bring a use of SYSTEM_USER at any time. Looking for one takes this part of a busy session's time.
constexpr int looks_rarity = 50;

const std::string& whole_state_sql() {
  static const std::string sql =
      fmt::format(state_sql, fmt::join(session::value_settings, ","), other_result_settings);
  return sql;
}

}  // namespace

void Agreement::pin() {
  is_pinned_ = true;
  sets_.clear();
}

void Agreement::give_up(std::string_view reason) {
  if (!is_pinned_) spdlog::warn("a client reads from the origin, because {}", reason);
  pin();
}

void Agreement::on_set(const std::string& sql) {
  doubt();
  bytes_of_sets_ += sql.size();
  if (sets_.size() == most_unconfirmed_sets || bytes_of_sets_ > session::high_water) pin();
  if (!is_pinned_) sets_.push_back(sql);
}

void Agreement::repeat_sets(const std::function<void(std::uint64_t)>& between) {
  if (standby_.is_far_behind()) give_up("the standby does not answer");
  if (is_pinned_) return;
  bytes_of_sets_ = 0;
  std::uint64_t version = version_ - sets_.size();
  between(version);
  for (const std::string& sql : std::exchange(sets_, {})) {
    standby_.run(sql, [this](const Backend::Answer& answer) {
      if (!answer) give_up("its SET failed on the standby, which may lag");
    });
    between(++version);
  }
  ask(standby_, on_standby_);
}

void Agreement::ask_origin() { ask(origin_, at_origin_); }

void Agreement::ask_both() {
  ask_origin();
  ask(standby_, on_standby_);
}

void Agreement::ask(Backend& server, Side& side) {
  if (is_pinned_ || std::exchange(side.asked, version_) == version_) return;
  server.run(whole_state_sql(), [this, &side, version = version_](const Backend::Answer& answer) {
    if (!answer) return give_up("a server has refused to tell the session's state");
    side.answered = version;
    side.state.clear();
    for (const std::string& body : *answer) {
      const auto row = wire::read_values(body);
      if (row.size() == 2 && row[0] && row[1]) side.state.emplace(*row[0], *row[1]);
    }
    if (at_origin_.answered == version_ && on_standby_.answered == version_) compare();
  });
}

void Agreement::compare() {
  State ours = std::exchange(at_origin_.state, {}), theirs = std::exchange(on_standby_.state, {});
  const std::string_view idle = ours["idle milliseconds"];
  int milliseconds = 0;
  std::from_chars(idle.begin(), idle.end(), milliseconds);
  idle_timeout_ = std::chrono::milliseconds{milliseconds};
  has_backslash_escapes_ = ours["standard_conforming_strings"] == "off";
  has_system_user_ = ours["system_user"] != theirs["system_user"];
  if (ours.contains("login trigger") || theirs.contains("login trigger"))
    return give_up("a login trigger may have left its session on the standby in another state");
  for (const char* const name : {"idle milliseconds", "system_user"}) theirs[name] = ours[name];
  for (const State* const state : {&ours, &theirs}) {
    for (const auto& [name, value] : *state) {
      if (ours[name] != theirs[name])
        return give_up(name + " differs on the standby; unless it only lags, give it the origin's settings");
    }
  }
  agreed_ = version_;
  // The origin alone judges when the session is idle.
  if (idle_timeout_ > Duration{}) standby_.run("SET idle_session_timeout = 0", [](const Backend::Answer&) {});
}

Leave Agreement::leave(TimePoint now) {
  ask_both();
  if (is_pinned_) return Leave::refused;
  if (agreed_ != version_) return Leave::awaited;
  return has_system_user_ ? look_for_system_user(now) : Leave::granted;
}

Leave Agreement::look_for_system_user(TimePoint now) {
  if (looking_since_ && std::exchange(has_looked_, false)) {
    const Duration took = now - *std::exchange(looking_since_, std::nullopt);
    next_look_ = now + std::min<Duration>(looks_rarity * took, std::chrono::seconds{1});
    return Leave::granted;
  }
  if (looking_since_) return Leave::awaited;
  if (now < next_look_) return Leave::granted;
  looking_since_ = now;
  standby_.run(system_user_uses_sql, [this](const Backend::Answer& uses) {
    has_looked_ = true;
    if (!uses || !uses->empty())
      give_up("a policy, view or function may use SYSTEM_USER, which is NULL on the standby");
  });
  return Leave::awaited;
}

}  // namespace cbc::replica
