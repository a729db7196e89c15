// GlobeCBC's content-blind caching: a read is answered by the stored reply to the very same statement.
#include "cbc-core/edge/configuration.hpp"

namespace cbc {
namespace {

class ContentBlind final : public edge::RunningMode {
 public:
  session::ResultSources sources(const edge::Arrival& client) override {
    return session::in_order(result_cache_source(client.session, false), shared_miss_source(client.session));
  }
  session::WritePolicy write_policy() const override { return session::WritePolicy::fence_all; }
};

void settle(edge::Options& options, const edge::Mode& chosen) {
  options.rules.has_timed_entries = chosen.name == "content-blind";
  if (chosen.name == "content-blind") return;
  edge::require(options.rules.ttls.empty(), "--cache-for", "--mode content-blind");
  edge::require(options.rules.is_strict(), "a tti or max-upds", "--mode content-blind");
  edge::require(options.trace_file.empty(), "--trace", "--mode content-blind");
}

}  // namespace

edge::Mode content_blind_mode() {
  return {.name = "content-blind",
          .feed = edge::Feed::changes,
          .settle = settle,
          .start = edge::start_as<ContentBlind>};
}

}  // namespace cbc
