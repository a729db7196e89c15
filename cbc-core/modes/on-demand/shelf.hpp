#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "cbc-core/clock.hpp"

namespace cbc::demand {

// Where results lie. It may lose any of them.
class Shelf {
 public:
  struct Fetch {
    bool is_done = false;
    std::optional<std::string> value;
  };

  virtual ~Shelf() = default;

  // If the fetch is not done at once, `wake` is called when it is.
  virtual std::shared_ptr<const Fetch> fetch(std::string_view key, const std::function<void()>& wake) = 0;
  // The value is of no use after `ttl`.
  virtual void put(std::string_view key, std::string_view value, Duration ttl) = 0;
  virtual void erase(std::string_view key) = 0;
};

}  // namespace cbc::demand
