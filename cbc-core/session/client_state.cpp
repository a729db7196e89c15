#include "cbc-core/session/client_state.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbc::session {
namespace {

std::string unshared_login() {
  static std::atomic<std::uint64_t> count = 0;
  return std::to_string(++count);
}

}  // namespace

void ClientState::set_settings(Settings settings) {
  // A verdict against a catalog that has gone says nothing.
  settings.is_elsewhere &= is_current(settings);
  settings.is_on_another_server &= is_current(settings);
  complete_custom_settings(settings);
  if (login_.empty() && settings.epoch != 0)
    login_ =
        has_ever_been_stale_ ? unshared_login() : fmt::format("{} {}", settings.epoch, settings.digest());
  // Parsed again, the statements would read their constants otherwise.
  pins.lasting |= !of_session_->reads_constants_like(settings) && statements_.have_constants();
  // Under another role, a later probe may not even show it.
  pins.lasting |= settings.has_privileged;
  may_have_other_settings_ = settings.epoch == 0;
  in_force_ = of_session_ = std::make_shared<Settings>(std::move(settings));
  is_stale_ = false;
  is_transaction_in_doubt_ = origin_has_steps_;
  origin_may_commit_settings_ |= origin_has_steps_;
}

// A setting that nothing has touched shows what RESET would give. The SETs of a deferred transaction count,
// though they run behind the probe.
void ClientState::complete_custom_settings(Settings& probed) {
  for (auto& [name, setting] : probed.custom) {
    const auto before = in_force_->custom.find(name);
    const auto asked = unasked_.extract(name);
    const bool is_known = before != in_force_->custom.end();
    setting.was_set = (asked && !asked.mapped().empty()) || (is_known && before->second.was_set);
    setting.spelling = is_known && before->second.value ? before->second.spelling
                       : asked && setting.value         ? asked.mapped()
                                                        : "";
    if (!setting.was_set) setting.reset_value = setting.value.value_or("");
    if (setting.was_set && is_known && in_force_->epoch == probed.epoch)
      setting.reset_value = before->second.reset_value;
  }
  database_.custom_names.learn(probed.custom);
}

// The session may not be allowed to read one of those that it has named.
void ClientState::on_probe_failed() {
  for (const auto& [name, spelling] : std::exchange(unasked_, {})) pins.lasting |= !spelling.empty();
}

void ClientState::defer_settings(SharedSettings of_session, SharedSettings in_force) {
  of_session_ = std::move(of_session);
  in_force_ = std::move(in_force);
}

void ClientState::begin_with(const std::string& login, SharedSettings settings) {
  login_ = login;
  in_force_ = of_session_ = std::move(settings);
}

void ClientState::go_on_with(const std::string& login, const Settings& at_login) {
  if (login == login_ && !login.empty()) return;
  login_ = login.empty() ? unshared_login() : login;
  const bool has_steps = in_force_ != of_session_;
  of_session_ = keeping_defaults(of_session_, at_login);
  if (!has_steps) in_force_ = of_session_;
  forget_settings();
}

void ClientState::ask_for(const std::string& name, std::string_view spelling) {
  if (!sql::is_custom_setting(name)) return;
  const bool is_set = !spelling.empty();
  const CustomSettings& known = of_session_->custom;
  if (!is_set && known.contains(name)) return;
  const bool has_room = known.contains(name) || known.size() + unasked_.size() < 2 * CustomNames::most;
  if (has_room && CustomNames::is_plain(name)) {
    if (std::string& first = unasked_[name]; first.empty()) first = spelling;
  } else {
    pins.lasting |= is_set;
  }
}

std::vector<std::string> ClientState::custom_names() const {
  std::vector<std::string> names = database_.custom_names.all();
  for (const auto& [name, setting] : of_session_->custom) names.push_back(name);
  for (const auto& [name, spelling] : unasked_) names.push_back(name);
  std::sort(names.begin(), names.end());
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names;
}

void ClientState::on_statement(const cache::Query& query, const sql::Effects& effects) {
  const auto anywhere = trusts(query) || pins.lasting || !database_.has_cache()
                            ? nullptr
                            : database_.templates.in_any_session(query);
  const sql::Verdict& verdict = anywhere ? *anywhere : query.verdict();
  pins |= verdict.pins;
  // Without a catalog, the sender has not read which settings a set_config() names.
  pins.lasting |=
      verdict.effects.runs_code || verdict.set_configs.size() != query.verdict().set_configs.size();
  may_have_other_settings_ |= verdict.effects.changes_settings;

  effects_ |= effects;
  if (effects.changes_settings) forget_settings();
  has_ever_been_stale_ |= effects.changes_settings;
  is_transaction_in_doubt_ |= origin_has_steps_ && (effects.ends_transaction || query.verdict().rolls_back);
}

void ClientState::on_ready(char status) {
  status_ = status;
  if (has_block_at_origin()) return;
  effects_ = {};
  if (!std::exchange(origin_has_steps_, false)) return;
  in_force_ = of_session_ = undone(of_session_, *in_force_);
  is_transaction_in_doubt_ = false;
  if (std::exchange(origin_may_commit_settings_, false)) is_stale_ = may_have_other_settings_ = true;
}

ClientState::DeferredTransaction ClientState::take_deferred_transaction() {
  if (!transaction_.begin) return std::exchange(transaction_, {});
  origin_has_steps_ = in_force_ != of_session_;
  origin_may_commit_settings_ = transaction_.at_commit != nullptr;
  return std::exchange(transaction_, {});
}

std::size_t ClientState::bytes() const {
  const std::size_t steps = transaction_.steps ? transaction_.steps->size() : 0;
  return statements_.shared_bytes() + portal_.arguments.capacity() + (steps + 1) * in_force_->custom_bytes;
}

}  // namespace cbc::session
