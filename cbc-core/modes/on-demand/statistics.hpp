#pragma once

#include <array>
#include <optional>

#include "cbc-core/cache/store.hpp"

namespace cbc::demand {

enum class State { normal, sos, rescue };
inline constexpr std::array<std::string_view, 3> state_names{"normal", "SOS", "rescue"};

inline std::string_view name_of(State state) { return state_names[static_cast<std::size_t>(state)]; }

struct Statistics {
  State state = State::normal;
  bool is_on = false;
  std::uint32_t load_percent = 0;
  std::vector<std::string> rescuers;
  cache::Store::Totals store;
  std::optional<std::uint64_t> memcached_failures;
};

}  // namespace cbc::demand
