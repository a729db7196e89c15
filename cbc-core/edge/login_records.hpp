#pragma once

#include <map>
#include <mutex>
#include <set>

#include "cbc-core/wire/startup.hpp"

// What an edge remembers of earlier logins.
namespace cbc::edge {

// TrustedLogins has the databases and roles that the origin last admitted without asking anything.
// Thread-safe.
class TrustedLogins {
 public:
  bool has(const wire::Startup& startup) const {
    const std::lock_guard lock{mutex_};
    return known_.contains(key(startup));
  }

  void set(const wire::Startup& startup, bool is_trusted) {
    const std::lock_guard lock{mutex_};
    is_trusted ? void(known_.insert(key(startup))) : void(known_.erase(key(startup)));
  }

 private:
  static std::pair<std::string, std::string> key(const wire::Startup& startup) {
    return {std::string{startup.database()}, std::string{startup.parameter("user").substr(0, 63)}};
  }

  mutable std::mutex mutex_;
  std::set<std::pair<std::string, std::string>> known_;
};

// SessionCounts has how many clients have logged in to each database as each role. Thread-safe.
class SessionCounts {
 public:
  struct Counts {
    std::size_t of_role = 0;
    std::size_t of_database = 0;
    bool has_pooled = false;
  };

  void add(const wire::Startup& startup, bool is_pooled, int change) {
    const std::lock_guard lock{mutex_};
    const auto entry =
        counts_
            .try_emplace({std::string{startup.database()}, std::string{startup.parameter("user")}, is_pooled})
            .first;
    if ((entry->second += change) == 0) counts_.erase(entry);
  }

  Counts like(const wire::Startup& startup) const {
    const std::lock_guard lock{mutex_};
    Counts sum;
    for (const auto& [key, count] : counts_) {
      const auto& [database, role, is_pooled] = key;
      sum.of_role += role == startup.parameter("user") ? count : 0;
      sum.of_database += database == startup.database() ? count : 0;
      sum.has_pooled |= is_pooled;
    }
    return sum;
  }

 private:
  mutable std::mutex mutex_;
  std::map<std::tuple<std::string, std::string, bool>, std::size_t> counts_;
};

}  // namespace cbc::edge
