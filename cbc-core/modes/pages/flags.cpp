#include <algorithm>
#include <cassert>

#include "cbc-core/edge/options.hpp"
#include "cbc-core/flags/setters.hpp"
#include "cbc-core/modes/pages/options.hpp"

namespace cbc {
namespace {

using namespace flags;

// The SQL port is an edge's, so the flags that bear on it are borrowed, with other words where they are
// given.
Flag borrowed(const Flags& of_edge, std::string_view name, std::string help = "", std::string own_name = "") {
  const auto found =
      std::find_if(of_edge.begin(), of_edge.end(), [&](const Flag& flag) { return flag.name == name; });
  assert(found != of_edge.end());
  Flag flag = *found;
  if (!help.empty()) flag.help = std::move(help);
  if (!own_name.empty()) flag.name = std::move(own_name);
  return flag;
}

Setter number_or_adaptive(std::optional<std::size_t>& target) {
  return [&target](const std::string& value) {
    target.reset();
    if (std::any_of(value.begin(), value.end(), [](unsigned char letter) { return std::isalpha(letter); })) {
      choice("number of types", value, {"adaptive"});
    } else {
      count(target.emplace(), 10'000, 0)(value);
    }
  };
}

Flags page_place_flags(pages::Options& own, const Flags& of_edge) {
  return {
      {"listen", "HOST:PORT", "Where browsers connect (127.0.0.1:8080)", endpoint(own.listen)},
      {"site", "HOST:PORT", "The web application (required)", endpoint(own.site)},
      borrowed(of_edge, "listen", "Where the site connects for its queries (127.0.0.1:6432); repeatable",
               "sql-listen"),
      borrowed(of_edge, "upstream"),
      borrowed(of_edge, "origin", "Where `cbc-proxy origin` listens (required)"),
      borrowed(of_edge, "secret-file"),
      borrowed(of_edge, "replica", "The hot standby (required)"),
      {"replica-db", "CONNINFO", "The standby, as the application's role, for polling queries (required)",
       connection_string(own.replica_database)},
      borrowed(of_edge, "threads", "Threads for the site's sessions (one for each core)"),
  };
}

Flags page_cache_flags(pages::Options& own, const Flags& of_edge) {
  return {
      borrowed(of_edge, "memory", "Memory for pages (256MB)"),
      borrowed(of_edge, "max-entries", "Pages in memory (no limit)"),
      borrowed(of_edge, "max-result", "Larger pages are not stored (1MiB)", "max-page"),
      {"query-types", "N", "How many query types have their pages stored, or adaptive (default)",
       number_or_adaptive(own.query_types)},
      {"min-cycle", "TIME", "Least time from one invalidation cycle to the next (100ms)",
       duration(own.shortest_cycle, 1ms, 10s, "1ms to 10s")},
      {"max-age", "TIME", "Longest that a page is kept (1h)",
       duration(own.longest_life, 1ms, 8760h, "1ms to 8760h")},
      borrowed(of_edge, "lease", "Longest that hits go on without a finished cycle (30s)"),
      borrowed(of_edge, "never-cache"),
      borrowed(of_edge, "never-cache-table"),
  };
}

Flags browser_flags(pages::Options& own) {
  return {
      {"site-timeout", "TIME", "Longest wait for the site's reply (60s)",
       duration(own.site_timeout, 10ms, 1h, "10ms to 1h")},
      {"max-browsers", "N", "HTTP connections at once (4000)", count(own.most_browsers, 1'000'000)},
      {"max-body", "SIZE", "Largest request or reply (16MiB)",
       bytes(own.largest_body, 1 << 30, "1kB to 1GiB")},
  };
}

Flags borrowed_group(Flags of_edge, std::string_view heading) {
  std::erase_if(of_edge, [&](const Flag& flag) { return flag.heading != heading; });
  return of_edge;
}

}  // namespace

Flags pages_flags(edge::Options& options, const Flags& of_edge) {
  auto& own = options.of_modes.of<pages::Options>();
  return joined({under("Places", page_place_flags(own, of_edge)),
                 under("Caching", page_cache_flags(own, of_edge)), under("Browsers", browser_flags(own)),
                 under("TLS for SQL", borrowed_group(of_edge, "TLS")), borrowed_group(of_edge, "Operation")});
}

}  // namespace cbc
