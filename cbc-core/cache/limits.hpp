#pragma once

#include <cstddef>
#include <limits>

namespace cbc::cache {

struct Limits {
  bool operator==(const Limits&) const = default;

  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

  // The share of one store among several. The shares add up to the whole.
  Limits part(std::size_t index, std::size_t count) const {
    const auto share = [&](std::size_t whole) {
      return whole == none ? none : whole / count + (index < whole % count);
    };
    return {share(bytes), share(entries)};
  }

  std::size_t bytes = none;
  std::size_t entries = none;
};

}  // namespace cbc::cache
