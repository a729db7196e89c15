#pragma once

#include "cbc-core/modes/on-demand/load_controller.hpp"
#include "cbc-core/modes/on-demand/load_meter.hpp"
#include "cbc-core/modes/on-demand/memcached.hpp"
#include "cbc-core/modes/on-demand/storage_engine.hpp"
#include "cbc-core/modes/on-demand/ttl_cache.hpp"

// Caching on demand, after Zhao and Schulzrinne, "DotSlash: Providing Dynamic Scalability to Web Applications
// with On-demand Distributed Query Result Caching". See docs/on-demand.md.
namespace cbc::demand {

// OnDemand watches the load, switches the cache, and speaks with the registry. It lives on the link's loop.
class OnDemand {
 public:
  using Tell = std::function<void(link::Standing)>;

  // None of the loops may run any more when this object ends. Throws SetupError.
  OnDemand(Options options, std::string_view secret, session::Database& database, net::Loop& loop,
           const session::Loops& loops, Tell tell);

  std::unique_ptr<session::ResultSource> source(const session::SourceContext& session);
  void on_assignment(link::Assignment assignment);
  // Returns how long browsers may still be sent here.
  Duration withdraw();
  void purge();
  void set_limits(cache::Limits limits) { memory_.set_limits(limits); }
  Statistics statistics() const;

 private:
  void look();
  void follow_controller();

  const Options options_;
  Tell tell_;
  LoadMeter meter_{options_};
  LoadController controller_{options_};
  MemoryStorage memory_;
  std::map<const session::Worker*, Memcached> memcached_;
  TtlCache cache_;
  net::Timer next_look_;
  std::string logged_;
};

}  // namespace cbc::demand
