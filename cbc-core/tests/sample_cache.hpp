#pragma once

#include <fmt/format.h>

#include "cbc-core/cache/result_cache.hpp"
#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::cache {

// A cache on the sample catalog, in which a statement is its own key. Its clock moves only when told to.
struct SampleCache {
  explicit SampleCache(TemplateRules rules = {}, const ResultCache::Layout& layout = {})
      : registry{std::move(rules)}, results{layout} {
    registry.confirm_subscription(item_table);
  }

  ResultCache::Ticket send(const std::string& sql) { return results.ticket(registry(sql)->of); }
  void receive(const std::string& sql, const ResultCache::Ticket& ticket) {
    results.store(ticket, *registry(sql)->tags({}, {}), sql, "reply", {});
  }
  void fill(const std::string& sql) { receive(sql, send(sql)); }
  void write(const Change& change) { results.drop(registry.match({&change, 1}, now)); }
  void wait(Duration time) { results.drop(registry.match({}, now += time)); }
  bool has(const std::string& sql) {
    wire::Buffer output;
    return results.serve(sql, output) != nullptr;
  }

  SampleRegistry registry;
  ResultCache results;
  TimePoint now;
};

inline std::string lookup(int id) { return fmt::format("select name from item where id = {}", id); }
inline Change insertion(int id) { return {item_table, std::nullopt, Row{{"id", std::to_string(id)}}}; }

}  // namespace cbc::cache
