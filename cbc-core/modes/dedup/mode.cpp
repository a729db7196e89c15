#include "cbc-core/modes/dedup/tunnel.hpp"
#include "cbc-core/edge/subsystem.hpp"
#include "support/html.hpp"

namespace cbc::edge {
namespace {

dedup::Terms relay_terms(const Options& options) {
  dedup::Terms terms = options.dedup_terms;
  if (terms.store_bytes == 0) terms.store_bytes = options.memory.bytes;
  return terms;
}

std::string relay_html(const dedup::Statistics& relay) {
  if (!relay.outage.empty()) return "Relay link: <strong>down</strong>: " + html_escaped(relay.outage);
  return fmt::format(
      "Relay link: {:.1f} MB of replies came as {:.1f} MB. Fragments take {:.1f} MB. "
      "Clients that went past it: {}.",
      relay.reply_bytes / 1e6, relay.link_bytes / 1e6, relay.store_bytes / 1e6, relay.direct_logins);
}

class RelaySubsystem final : public Subsystem {
 public:
  RelaySubsystem(Core& core, const Configuration& configuration)
      : tunnel_(core.threads().front().loop, *configuration.options.origin, configuration.link_tls(),
                relay_terms(configuration.options), configuration.options.upstream_sslmode,
                core.await_link()) {
    core.clients().tunnel = &tunnel_;
  }

  void purge() override { tunnel_.purge(); }

  void add_to(Statistics& now) const override {
    const dedup::Statistics relay = tunnel_.statistics();
    now.columns.dedup_reply_bytes = relay.reply_bytes;
    now.columns.dedup_link_bytes = relay.link_bytes;
    now.columns.dedup_fetches = relay.fetches;
    now.paragraphs.push_back(relay_html(relay));
    Metrics& out = now.metrics;
    out.add("dedup_up", relay.outage.empty(), "1 while there is a relay link.");
    out.add("dedup_reply_bytes_total", relay.reply_bytes, "Bytes of the replies that were relayed.");
    out.add("dedup_link_bytes_total", relay.link_bytes, "Bytes that came down the link for them.");
    out.add("dedup_whole_hits_total", relay.whole_hits, "Results that came as one digest.");
    out.add("dedup_fragment_hits_total", relay.fragment_hits,
            "Fragments of other results that came as digests.");
    out.add("dedup_fetches_total", relay.fetches,
            "Round trips for what the edge was wrongly thought to hold.");
    out.add("dedup_bytes", relay.store_bytes, "Memory that the fragments take.");
    out.add("dedup_relayed_logins_total", relay.relayed_logins,
            "Clients that logged in over the relay link.");
    out.add("dedup_direct_logins_total", relay.direct_logins, "Clients that logged in past it.");
  }

 private:
  dedup::Tunnel tunnel_;
};

void check_dedup(const Configuration& configuration, bool is_chosen) {
  const Options& options = configuration.options;
  require(!options.dedup || is_chosen || configuration.mode.uses_origin_service(), "--dedup",
          "--mode content-blind or content-aware; without a cache, use --mode dedup");
  require(configuration.uses_relay() || options.dedup_terms == dedup::Terms{},
          "--chunking, --compression, --dedup-memory or a size of Rabin chunks", "--mode dedup, or --dedup");
  require(options.dedup_terms.are_valid(), "--rabin-minimum", "to be below --rabin-average");
}

}  // namespace

Mode dedup_mode() {
  return {.name = "dedup", .uses_relay = true, .converse = pass_through, .check = check_dedup};
}

std::unique_ptr<Subsystem> make_relay_link(Core& core, const Configuration& configuration) {
  return make<RelaySubsystem>(core, configuration);
}

}  // namespace cbc::edge
