#pragma once

#include <mutex>
#include <unordered_map>

#include "cbc-core/session/settings.hpp"

namespace cbc::session {

// A Transition is what one SET has made of a session's settings at the origin.
struct Transition {
  SharedSettings to;   // It is null if only the origin can answer that SET.
  std::string result;  // set_config() has returned this.
};

// WantedTransitions are statements, one behind another, of whose outcome the edge knows nothing.
struct WantedTransitions {
  std::vector<std::string> path;  // These lead from the session's settings to `from`.
  SharedSettings from;
  std::vector<std::string> statements;
};

// Transitions has those that the edge has seen in one epoch, so that the next like them need no trip.
// Thread-safe.
class Transitions {
 public:
  static std::string key(std::string_view login, const Settings& from, std::string_view sql);

  std::optional<Transition> find(const std::string& key, std::uint64_t epoch) const;
  void remember(std::string key, std::uint64_t epoch, Transition transition);

 private:
  mutable std::mutex mutex_;
  std::uint64_t epoch_ = 0;
  std::unordered_map<std::string, Transition> by_key_;
};

// CustomNames has the custom settings that sessions have read or set. The server lists none of them, so each
// probe asks for these by name. Thread-safe.
class CustomNames {
 public:
  static constexpr std::size_t most = 128;
  static bool is_plain(std::string_view name);

  // Takes in what a probe has found, and marks the settings that are known to take any value.
  void learn(CustomSettings& probed);
  std::vector<std::string> all() const;
  // Whether a probe made now would tell no more than this one.
  bool are_all_in(const CustomSettings& probed) const;

 private:
  mutable std::mutex mutex_;
  std::map<std::string, bool> takes_any_value_;
};

}  // namespace cbc::session
