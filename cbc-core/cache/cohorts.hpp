#pragma once

#include <unordered_map>

#include "cbc-core/cache/replacement.hpp"

namespace cbc::cache {

// The entries of one store by template and generation. A write that voids a whole template touches no entry,
// so this is how a full store finds the void ones before it evicts one that is of use.
class Cohorts {
 public:
  void join(Entry& entry, const std::shared_ptr<const Template>& of, std::uint64_t generation);
  void leave(Entry& entry);
  static void on_moved(Entry& entry);

  // Looks at a bounded number of cohorts, in turn, and has the policy review those that are current.
  Entry* find_void(Replacement& policy);
  Entry* any() const { return all_.empty() ? nullptr : all_.back()->first; }

 private:
  std::vector<std::unique_ptr<Cohort>> all_;
  std::unordered_map<const Template*, Cohort*> latest_;
  std::size_t cursor_ = 0;
};

}  // namespace cbc::cache
