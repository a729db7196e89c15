#include "cbc-core/session/transitions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/cache/digest.hpp"

namespace cbc::session {
namespace {

// Past this, all are forgotten, and each costs one trip again.
constexpr std::size_t most_transitions = 4096;

}  // namespace

std::string Transitions::key(std::string_view login, const Settings& from, std::string_view sql) {
  return cache::sha256(fmt::format("{} {}{}{}{}", login.size(), login, from.digest(), '\0', sql));
}

std::optional<Transition> Transitions::find(const std::string& key, std::uint64_t epoch) const {
  const std::lock_guard lock{mutex_};
  const auto found = by_key_.find(key);
  if (epoch != epoch_ || found == by_key_.end()) return std::nullopt;
  return found->second;
}

void Transitions::remember(std::string key, std::uint64_t epoch, Transition transition) {
  const std::lock_guard lock{mutex_};
  if (epoch < epoch_) return;
  if (std::exchange(epoch_, epoch) != epoch || by_key_.size() == most_transitions) by_key_.clear();
  by_key_[std::move(key)] = std::move(transition);
}

bool CustomNames::is_plain(std::string_view name) {
  return name.size() <= 128 &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.-$") == name.npos;
}

// One that has a value, and that no extension has defined, has been taken by the server.
void CustomNames::learn(CustomSettings& probed) {
  const std::lock_guard lock{mutex_};
  for (auto& [name, setting] : probed) {
    if (setting.is_of_extension || (takes_any_value_.size() == most && !takes_any_value_.contains(name)))
      continue;
    setting.takes_any_value = takes_any_value_[name] |= setting.value.has_value();
  }
}

std::vector<std::string> CustomNames::all() const {
  const std::lock_guard lock{mutex_};
  std::vector<std::string> names;
  names.reserve(takes_any_value_.size());
  for (const auto& [name, takes_any] : takes_any_value_) names.push_back(name);
  return names;
}

bool CustomNames::are_all_in(const CustomSettings& probed) const {
  const std::lock_guard lock{mutex_};
  return std::ranges::all_of(takes_any_value_, [&](const auto& known) {
    const auto found = probed.find(known.first);
    return found != probed.end() &&
           (found->second.takes_any_value == known.second || found->second.is_of_extension);
  });
}

}  // namespace cbc::session
