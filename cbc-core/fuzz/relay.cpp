// The first byte chooses the terms. The rest is read as frames by either end of a relay link, and then
// crosses one twice as a database's replies.
#include "cbc-core/fuzz/targets.hpp"
#include "cbc-core/tests/sample_relay.hpp"

namespace cbc::fuzz {
namespace {

void read_as_frames(const link::RelayTerms& terms, std::string_view input) {
  dedup::SampleRelay relay{terms};
  const dedup::StreamId id = relay.open();
  relay.reply(id, input);
  relay.settle();
  wire::Buffer up, down, answers;
  up.append(input);
  down.append(input);
  dedup::EdgeEnd::Deliveries deliveries;
  if (relay.origin.read(up)) relay.origin.write(answers, relay.now);
  if (relay.edge.read(down, deliveries)) relay.edge.write(answers);
}

}  // namespace

void relay_link(std::string_view input) {
  if (input.empty()) return;
  const unsigned choice = static_cast<unsigned char>(input.front());
  input.remove_prefix(1);
  const link::RelayTerms terms{.store_bytes = std::size_t{choice / 6} * 200,
                               .chunking = static_cast<link::Chunking>(choice % 3),
                               .rabin_average = 96,
                               .rabin_minimum = 64,
                               .compression = static_cast<link::Compression>(choice / 3 % 2)};
  read_as_frames(terms, input);
  dedup::SampleRelay relay{terms};
  for (int time = 0; time < 2; ++time) {
    const dedup::StreamId id = relay.open();
    relay.reply(id, input);
    relay.edge.submit(id, {.ends_requests = true});
    require(relay.settle(), "the ends of a relay link agree");
    require(relay.connections[id].replies_at_edge == input, "replies arrive as they were sent");
  }
  require(relay.statistics.fetches == 0, "the mirror keeps in step with the store");
}

}  // namespace cbc::fuzz
