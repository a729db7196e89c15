#include "cbc-core/edge/core.hpp"
#include "cbc-core/flags/setters.hpp"
#include "cbc-core/modes/dedup/tunnel.hpp"
#include "support/html.hpp"

namespace cbc {
namespace {

struct DedupOptions {
  bool operator==(const DedupOptions&) const = default;

  bool is_beneath_a_cache = false;
  link::RelayTerms terms;  // A store of no size takes that of --memory.
};

link::RelayTerms relay_terms(const edge::Options& options) {
  link::RelayTerms terms = options.of_modes.of<DedupOptions>().terms;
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

class RelayLink final : public edge::RunningMode, public edge::Tunnel {
 public:
  RelayLink(edge::Core& core, const edge::Configuration& configuration)
      : tunnel_(core.threads().front().loop, *configuration.options.origin, configuration.link_tls(),
                relay_terms(configuration.options), configuration.options.upstream_sslmode,
                core.await_link()) {
    core.clients().tunnel = this;
  }

  std::shared_ptr<net::Channel> connect(net::Loop& loop, std::string packet,
                                        std::shared_ptr<net::ChannelOwner> owner) override {
    return tunnel_.connect(loop, std::move(packet), std::move(owner));
  }
  void count_login(bool is_relayed) override { tunnel_.count_login(is_relayed); }
  void purge() override { tunnel_.purge(); }

  void add_to(edge::Statistics& now) const override {
    const dedup::Statistics relay = tunnel_.statistics();
    now.columns["dedup_reply_bytes"] = relay.reply_bytes;
    now.columns["dedup_link_bytes"] = relay.link_bytes;
    now.columns["dedup_fetches"] = relay.fetches;
    now.paragraphs.push_back(relay_html(relay));
    edge::Metrics& out = now.metrics;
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

flags::Flags own_flags(edge::Options& options, const flags::Flags&) {
  using namespace flags;
  auto& [is_beneath_a_cache, terms] = options.of_modes.of<DedupOptions>();
  const auto chunk_size = [](std::size_t& target) {
    return bytes(target, link::largest_fragment, "64B to 64KiB", link::smallest_rabin_chunk);
  };
  return {
      {"dedup", "", "Fetch a cache's misses as mode dedup does (false)", toggle(is_beneath_a_cache),
       Form::toggle},
      {"dedup-memory", "SIZE", "Memory for the fragments of replies (as --memory)", space(terms.store_bytes)},
      {"chunking", "METHOD", "What a fragment is: rows (default), rabin or none",
       one_of(terms.chunking, "method", {"rows", "rabin", "none"})},
      {"rabin-average", "SIZE", "Mean size of a Rabin chunk (4KiB)", chunk_size(terms.rabin_average)},
      {"rabin-minimum", "SIZE", "Least size (256B)", chunk_size(terms.rabin_minimum)},
      {"compression", "METHOD", "Of relayed replies: none (default), zstd or zstd-long",
       one_of(terms.compression, "method", {"none", "zstd", "zstd-long"})},
  };
}

void settle(edge::Options& options, const edge::Mode& chosen) {
  const auto& [is_beneath_a_cache, terms] = options.of_modes.of<DedupOptions>();
  const bool is_chosen = chosen.name == "dedup";
  edge::require(!is_beneath_a_cache || is_chosen || chosen.feed != edge::Feed::none, "--dedup",
                "--mode content-blind or content-aware; without a cache, use --mode dedup");
  edge::require(is_chosen || is_beneath_a_cache || terms == link::RelayTerms{},
                "--chunking, --compression, --dedup-memory or a size of Rabin chunks",
                "--mode dedup, or --dedup");
  edge::require(terms.are_valid(), "--rabin-minimum", "to be below --rabin-average");
  // All that it does passes the one thread of the relay link, and handing over would cost more than it saves.
  if (is_chosen && options.threads == 0) options.threads = 1;
}

bool runs_beneath(const edge::Options& options) {
  return options.of_modes.of<DedupOptions>().is_beneath_a_cache;
}

// A relay link's database, its TLS and the size of its store are agreed with the origin service.
flags::Values fixed_flags(const edge::Options& options) {
  flags::Values names{"upstream", "upstream-sslmode"};
  if (options.of_modes.of<DedupOptions>().terms.store_bytes == 0) names.emplace_back("memory");
  return names;
}

}  // namespace

edge::Mode dedup_mode() {
  return {.name = "dedup",
          .has_own_link = true,
          .columns = {"dedup_reply_bytes", "dedup_link_bytes", "dedup_fetches"},
          .flags = own_flags,
          .settle = settle,
          .runs_beneath = runs_beneath,
          .fixed_flags = fixed_flags,
          .start = edge::start_as<RelayLink>};
}

}  // namespace cbc
