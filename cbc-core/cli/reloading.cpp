#include "cbc-core/cli/reloading.hpp"

#include <fmt/format.h>

#include <set>

#include "cbc-core/edge/modes.hpp"
#include "support/error.hpp"

namespace cbc::cli {
namespace {

// Each must be applied by edge/server.cpp, or be read from the Configuration by each new connection.
std::set<std::string_view> reloadable_keys(const edge::Options& options) {
  std::set<std::string_view> keys{"defer-begin",
                                  "disk-size",
                                  "drain-timeout",
                                  "fence-wait",
                                  "invalidation",
                                  "log-level",
                                  "login-timeout",
                                  "max-connections",
                                  "max-entries",
                                  "max-message",
                                  "max-page",
                                  "max-result",
                                  "max-templates",
                                  "max-upds",
                                  "never-cache",
                                  "never-cache-table",
                                  "require-tls",
                                  "templates",
                                  "tls-cert",
                                  "tls-key",
                                  "tti",
                                  "uncounted-table",
                                  "upstream-sslrootcert"};
  const edge::Mode& mode = edge::find_mode(options.mode);
  // A relay link's database, its TLS and the size of its store are agreed with the origin service.
  const bool uses_relay = mode.uses_relay || options.dedup;
  if (!uses_relay) keys.insert({"upstream", "upstream-sslmode"});
  if (!uses_relay || options.dedup_terms.store_bytes != 0) keys.insert("memory");
  // A subsystem, such as the page cache, follows the standby that it began with.
  if (!mode.make_subsystem) keys.insert("replica");
  return keys;
}

// What one key makes of the defaults. Two spellings of a value, and the default left unsaid, come out equal.
template <typename Options>
Options with_only(const std::string& key, const Values& words) {
  Options options;
  cli::apply(flags_of(options), {.values = {{key, words}}});
  return options;
}

}  // namespace

template <typename Options>
edge::Options Reloading<Options>::operator()() {
  Options options;
  const Words words = cli::apply(flags_of(options), given_);
  if (!at_start_) at_start_ = words;
  const auto reloadable = reloadable_keys(options);
  Values refused;
  for (const auto& [key, values] : words) {
    if (reloadable.contains(key) || values == at_start_->at(key)) continue;
    if (with_only<Options>(key, values) != with_only<Options>(key, at_start_->at(key)))
      refused.push_back(key);
  }
  if (refused.empty()) return options;
  throw SetupError{fmt::format("{} can change only at a restart; restart, or undo that and reload again",
                               fmt::join(refused, ", "))};
}

template class Reloading<edge::Options>;
template class Reloading<edge::PagesOptions>;

}  // namespace cbc::cli
