#pragma once

#include <list>
#include <set>
#include <unordered_map>

#include "cbc-core/modes/pages/http_rules.hpp"
#include "cbc-core/modes/pages/instance.hpp"

namespace cbc::pages {

struct Page {
  std::string head;  // From stored_head_of().
  std::shared_ptr<const std::string> body;
  TimePoint born_at;
  TimePoint expires_at;
  Duration cost{};
  Instances instances;
  bool is_counted = true;
};

// A PageStore finds pages by request, and by the queries that made them. The least recently used give way.
class PageStore {
 public:
  using Id = std::uint64_t;

  // A Suspect is an instance that a change may have affected, and the page that it helped to make.
  struct Suspect {
    Id page = 0;
    std::shared_ptr<const Instance> instance;
  };

  std::shared_ptr<const Page> find(const Request& request);
  void insert(const Request& request, const std::vector<std::string>& varies_by,
              std::shared_ptr<const Page> page);
  void withdraw(const Request& request);

  // The instances that have one of these tags, or whose template has been touched as a whole since the last
  // call. Each is there once.
  std::vector<Suspect> suspects(std::span<const cache::Tag> tags);

  // Returns the page, or null if it has gone already.
  std::shared_ptr<const Page> invalidate(Id id);
  void invalidate_resource(const std::string& resource);
  // Removes each page that used a template for which `is_doomed` holds.
  void remove_pages_of(const std::function<bool(const cache::Template&)>& is_doomed);
  void remove_expired(TimePoint now);
  void clear();
  void set_limits(cache::Limits limits);

  const cache::Store::Totals& totals() const { return totals_; }

 private:
  struct Stored {
    std::shared_ptr<const Page> page;
    std::string resource;
    std::string variant;
    std::size_t charge = 0;
    std::list<Id>::iterator use;
  };

  struct Resource {
    std::vector<std::string> varies_by;
    std::map<std::string, Id> variants;
  };

  struct Users {
    std::uint64_t generation = 0;
    std::set<Id> pages;
  };

  Id id_of(const Request& request) const;  // Zero for none.
  void remove(Id id);
  void shrink();

  cache::Limits limits_;
  cache::Store::Totals totals_;
  Id last_id_ = 0;
  std::unordered_map<Id, Stored> pages_;
  std::list<Id> by_use_;
  std::set<std::pair<TimePoint, Id>> by_expiry_;
  std::unordered_map<std::string, Resource, cache::KeyHash> resources_;
  std::set<std::pair<cache::Tag, Id>> by_tag_;
  std::map<const cache::Template*, Users> by_template_;
};

}  // namespace cbc::pages
