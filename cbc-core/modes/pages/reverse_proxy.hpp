#pragma once

#include <set>

#include "cbc-core/modes/pages/options.hpp"
#include "cbc-core/modes/pages/spool.hpp"
#include "cbc-core/net/listener.hpp"

namespace cbc::pages {

class PageCache;

// The ReverseProxy is the HTTP port before the site. It serves stored pages and forwards all else. Each
// browser's connection has one of its own to the site.
class ReverseProxy {
 public:
  // Throws SetupError.
  ReverseProxy(net::Loop& loop, const Options& options, PageCache& cache);
  ~ReverseProxy();

  void start();
  // Takes no more browsers, and lets each go after the reply that it waits for.
  void drain();
  bool is_drained() const { return connections_.empty(); }

 private:
  class BrowserConnection;

  net::Loop& loop_;
  const Options options_;
  PageCache& cache_;
  std::shared_ptr<Spool::Budget> budget_;
  std::optional<net::Listener> listener_;
  std::set<BrowserConnection*> connections_;
};

}  // namespace cbc::pages
