#pragma once

#include <mutex>
#include <unordered_map>

#include "cbc-core/cache/template_registry.hpp"
#include "cbc-core/modes/content-aware/planning/plan.hpp"

namespace cbc::aware {

// A PlanCache keeps the plans of the templates in use, so that each is made once. It is thread-safe.
class PlanCache {
 public:
  explicit PlanCache(const cache::TemplateRegistry& templates) : templates_{templates} {}

  std::shared_ptr<const PlanVariant> of(const cache::Query& query);

  // For a while, sessions with this fingerprint send the template's misses as they came.
  void pause_fetching(const cache::Template& of, const std::string& fingerprint, TimePoint now);
  bool is_paused(const cache::Template& of, const std::string& fingerprint, TimePoint now) const;

 private:
  struct Known {
    std::shared_ptr<const cache::Template> of;
    std::vector<std::shared_ptr<const PlanVariant>> variants;
    std::map<std::string, TimePoint> paused_until;
  };

  const cache::TemplateRegistry& templates_;
  mutable std::mutex mutex_;
  std::unordered_map<const cache::Template*, Known> known_;
  std::size_t next_sweep_at_ = 0;
};

}  // namespace cbc::aware
