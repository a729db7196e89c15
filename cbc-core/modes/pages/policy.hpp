#pragma once

#include <map>
#include <string>
#include <vector>

#include "cbc-core/clock.hpp"

namespace cbc::pages {

// QueryTypes ranks query types by the time that caching their pages saves, and says which are cached. A
// type's name is short, whatever its text.
class QueryTypes {
 public:
  // Call it at each request for a page that could be stored, for each of its types. `saving` is the time that
  // the site takes for the page if it was asked for before, and else zero.
  void on_request(const std::string& type, Duration saving);
  void on_invalidated(const std::string& type, Duration cost_of_page);

  // Caches the `count` best from now on. Returns those that have lost their place.
  std::vector<std::string> choose(std::size_t count, TimePoint now);
  bool is_cached(const std::string& type) const;

  std::size_t known() const { return types_.size(); }
  std::size_t cached() const { return cached_; }

 private:
  struct Type {
    double benefit = 0;  // In seconds. Old ones fade.
    bool is_cached = false;
  };

  std::map<std::string, Type> types_;
  std::size_t cached_ = 0;
  std::size_t places_ = 0;
  TimePoint chosen_at_;
};

// The AdaptivePolicy is the paper's: it caches more query types while responses take longer than the cycle,
// and fewer while they take less.
class AdaptivePolicy {
 public:
  // Call it once the last step has had time to show.
  void adjust(Duration response_time, Duration cycle, std::size_t known_types);
  std::size_t types() const;

 private:
  double types_ = 16;
  double growth_ = 0.5;
  bool has_grown_ = false;
  int steps_with_room_ = 0;
};

}  // namespace cbc::pages
