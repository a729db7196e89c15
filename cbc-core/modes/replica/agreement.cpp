#include "cbc-core/modes/replica/agreement.hpp"

#include <spdlog/spdlog.h>

#include <charconv>
#include <utility>

#include "cbc-core/modes/replica/state_sql.hpp"
#include "cbc-core/session/settings.hpp"

namespace cbc::replica {
namespace {

constexpr std::size_t most_unconfirmed_sets = 100;
// Past these, the standby must have stalled. A pool may prepare thousands of statements at once.
constexpr std::size_t most_in_flight = 40'000, most_unsent_bytes = 4 << 20;
// DDL can bring a use of SYSTEM_USER at any time. Looking for one takes this part of a busy session's time.
constexpr int looks_rarity = 50;

const std::string& whole_state_sql() {
  static const std::string sql =
      fmt::format(state_sql, fmt::join(session::value_settings, ","), other_result_settings);
  return sql;
}

void run(session::Backend& server, std::string_view sql, std::function<void(const Answer&)> then) {
  const session::Recipient recipient = collecting(std::move(then));
  server.run(sql, recipient);
  server.sync(recipient);
}

}  // namespace

session::Recipient collecting(std::function<void(const Answer&)> then) {
  return session::Recipient{
      [then = std::move(then), answer = Answer{std::in_place}](const session::Reply& got) mutable {
        if (got.type == wire::reply::error || !got.is_whole) answer.reset();
        if (answer && got.type == wire::reply::data_row) answer->emplace_back(got.message.body());
        if (answer && got.type == wire::reply::row_description)
          answer->push_back(wire::result_type(got.message.body()));
        if (got.type == wire::reply::ready) then(answer);
      }};
}

// The timeout is not followed any more, so it is left to the origin.
void Agreement::pin() {
  if (!is_pinned_) client_.set_settings({.dialect = client_.settings().dialect});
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
  if (standby_.in_flight().size() > most_in_flight || standby_.output().size() > most_unsent_bytes)
    give_up("the standby does not answer");
  if (is_pinned_) return;
  bytes_of_sets_ = 0;
  std::uint64_t version = version_ - sets_.size();
  between(version);
  for (const std::string& sql : std::exchange(sets_, {})) {
    run(standby_, sql, [this](const Answer& answer) {
      if (!answer) give_up("its SET failed on the standby, which may lag");
    });
    between(++version);
  }
  ask_standby();
}

void Agreement::ask(session::Backend& server, Side& side) {
  if (is_pinned_ || std::exchange(side.asked, version_) == version_) return;
  run(server, whole_state_sql(), [this, &side, version = version_](const Answer& answer) {
    if (!answer) return give_up("a server has refused to tell the session's state");
    side.answered = version;
    side.state.clear();
    for (const std::string& body : *answer) {
      const auto row = wire::read_values(body);
      if (row.size() == 2 && row[0] && row[1]) side.state.emplace(*row[0], *row[1]);
    }
    if (is_pinned_) return;
    if (&side == &at_origin_) take_origins_settings();
    if (at_origin_.answered == version_ && on_standby_.answered == version_) compare();
  });
}

void Agreement::take_origins_settings() {
  State& state = at_origin_.state;
  const std::string_view idle = state["idle milliseconds"];
  int milliseconds = 0;
  std::from_chars(idle.begin(), idle.end(), milliseconds);
  client_.set_settings({.dialect = {.backslash_escapes = state["standard_conforming_strings"] == "off"},
                        .timeouts = {.idle_session = std::chrono::milliseconds{milliseconds}}});
}

void Agreement::compare() {
  State ours = std::exchange(at_origin_.state, {}), theirs = std::exchange(on_standby_.state, {});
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
  // The standby cannot judge when the session is idle.
  if (client_.settings().timeouts.idle_session > Duration{})
    run(standby_, "SET idle_session_timeout = 0", [](const Answer&) {});
}

Permission Agreement::permission(TimePoint now) {
  ask_origin();
  ask_standby();
  if (is_pinned_) return Permission::refused;
  if (agreed_ != version_) return Permission::awaited;
  return has_system_user_ ? look_for_system_user(now) : Permission::granted;
}

Permission Agreement::look_for_system_user(TimePoint now) {
  if (looking_since_ && std::exchange(has_looked_, false)) {
    const Duration took = now - *std::exchange(looking_since_, std::nullopt);
    next_look_ = now + std::min<Duration>(looks_rarity * took, std::chrono::seconds{1});
    return Permission::granted;
  }
  if (looking_since_) return Permission::awaited;
  if (now < next_look_) return Permission::granted;
  looking_since_ = now;
  run(standby_, system_user_uses_sql, [this](const Answer& uses) {
    has_looked_ = true;
    if (!uses || !uses->empty())
      give_up("a policy, view or function may use SYSTEM_USER, which is NULL on the standby");
  });
  return Permission::awaited;
}

}  // namespace cbc::replica
