#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <random>

#include "cbc-core/tests/sample_relay.hpp"

namespace cbc::dedup {
namespace {

using namespace std::chrono_literals;
using Rows = std::vector<std::string>;

std::string framed(char type, std::string_view body) {
  wire::Buffer buffer;
  wire::Writer{buffer, type}.bytes(body);
  return std::string{buffer.view()};
}

std::string noise(std::mt19937_64& chance, std::size_t size) {
  std::string bytes(size, 0);
  for (char& byte : bytes) byte = static_cast<char>(chance());
  return bytes;
}

Rows random_rows(std::size_t count, std::size_t size) {
  std::mt19937_64 chance{count};
  Rows rows(count);
  for (std::string& row : rows) row = framed('D', noise(chance, size));
  return rows;
}

std::string result_of(const Rows& rows) {
  std::string result = framed('T', "the names and types of the columns");
  for (const std::string& row : rows) result += row;
  return result + framed('C', "SELECT") + framed('Z', "I");
}

// What that reply costs on the link.
std::uint64_t cost_of(SampleRelay& relay, const std::string& reply) {
  const StreamId id = relay.open();
  EXPECT_TRUE(relay.settle());
  const std::uint64_t before = relay.statistics.link_bytes;
  relay.reply(id, reply);
  EXPECT_TRUE(relay.settle());
  EXPECT_TRUE(relay.connections[id].replies_at_edge == reply);
  return relay.statistics.link_bytes - before;
}

constexpr std::size_t roomy = 64 << 20;

// Connections come and go and get results that overlap, while bytes cross in any portions, and either end
// loses what it held.
class Turmoil {
 public:
  Turmoil(std::uint64_t seed, const link::RelayTerms& at_origin, const link::RelayTerms& at_edge)
      : chance_{seed}, relay_{at_origin, at_edge} {
    for (int i = 0; i < 60; ++i)
      pool_.push_back(framed('D', noise(chance_, below(i == 0 ? 150'000 : i < 20 ? 30 : 1500))));
  }

  void step(bool may_forget) {
    if (open_.empty() || below(40) == 0) open_.push_back(relay_.open());
    const auto chosen = open_.begin() + below(open_.size());
    const std::size_t action = below(100);
    if (action < 30) return answer(*chosen);
    if (action < 40) return ask(*chosen);
    if (action < 55) RC_ASSERT(relay_.carry_up(portion()));
    if (55 <= action && action < 85) RC_ASSERT(relay_.carry_down(portion()));
    if (85 <= action && action < 92) relay_.credit(*chosen);
    if (92 <= action && action < 96) relay_.now += 3ms;
    if (action == 96 && may_forget) relay_.edge.forget();
    if (action == 97 && may_forget) relay_.origin.forget();
    if (action < 98) return;
    relay_.edge.submit(*chosen, {.closes = true});
    open_.erase(chosen);
  }

  void finish() {
    for (const StreamId id : open_) relay_.edge.submit(id, {.ends_requests = true});
    for (int round = 0; round < 3; ++round) {
      for (const StreamId id : open_) relay_.credit(id);
      RC_ASSERT(relay_.settle());
    }
    for (const auto& [id, connection] : relay_.connections) {
      RC_ASSERT(sent_[id].starts_with(connection.replies_at_edge));
      RC_ASSERT(asked_[id].compare(connection.requests_at_database) == 0);
    }
    for (const StreamId id : open_) {
      RC_ASSERT(relay_.connections[id].replies_at_edge.size() == sent_[id].size());
      RC_ASSERT(relay_.connections[id].end.has_value());
    }
  }

  const Statistics& statistics() const { return relay_.statistics; }

 private:
  std::size_t below(std::size_t bound) { return chance_() % bound; }
  std::size_t portion() { return below(3) == 0 ? SampleRelay::all : below(below(2) == 0 ? 20 : 20'000); }

  void answer(StreamId id) {
    wire::Buffer& pending = pending_[id];
    if (pending.empty()) {
      if (results_.size() < 3 || below(2) == 0) {
        Rows rows(below(12));
        for (std::string& row : rows)
          row = below(8) == 0 ? framed('D', noise(chance_, 40)) : pool_[below(pool_.size())];
        results_.push_back(result_of(rows));
      }
      pending.append(results_[results_.size() - 1 - below(std::min<std::size_t>(results_.size(), 4))]);
    }
    const std::string_view part = pending.view().substr(0, portion());
    relay_.reply(id, part);
    sent_[id] += part;
    pending.consume(part.size());
  }

  void ask(StreamId id) {
    const std::string request = noise(chance_, below(50) == 0 ? 70'000 : below(100));
    asked_[id] += request;
    relay_.edge.submit(id, {request});
  }

  std::mt19937_64 chance_;
  SampleRelay relay_;
  Rows pool_, results_;
  std::vector<StreamId> open_;
  std::map<StreamId, wire::Buffer> pending_;
  std::map<StreamId, std::string> sent_, asked_;
};

link::RelayTerms any_terms() {
  return {.store_bytes = *rc::gen::element<std::size_t>(0, 1000, 8000, 40'000, roomy),
          .chunking = *rc::gen::element(link::Chunking::rows, link::Chunking::rows, link::Chunking::rabin,
                                        link::Chunking::none),
          .rabin_average = *rc::gen::element<std::size_t>(128, 4096),
          .rabin_minimum = 64,
          .compression = *rc::gen::element(link::Compression::none, link::Compression::zstd),
          .salt = "salt"};
}

Statistics come_through(const link::RelayTerms& at_origin, const link::RelayTerms& at_edge, bool may_forget,
                        std::uint64_t seed) {
  Turmoil turmoil{seed, at_origin, at_edge};
  for (int i = 0; i < 400; ++i) turmoil.step(may_forget);
  turmoil.finish();
  return turmoil.statistics();
}

RC_GTEST_PROP(Dedup, RepliesAreByteIdenticalWhateverIsEvictedOrLost, (std::uint64_t seed)) {
  const link::RelayTerms at_origin = any_terms();
  link::RelayTerms at_edge = at_origin;
  at_edge.store_bytes = any_terms().store_bytes;
  come_through(at_origin, at_edge, true, seed);
}

RC_GTEST_PROP(Dedup, TheMirrorOfAnUndisturbedStoreNeverGuessesWrong, (std::uint64_t seed)) {
  const link::RelayTerms terms = any_terms();
  const Statistics counted = come_through(terms, terms, false, seed);
  RC_ASSERT(counted.fetches == 0U);
  RC_ASSERT(counted.store_bytes <= terms.store_bytes);
}

TEST(Dedup, TheTurmoilHasHitsOfBothKindsAndWrongGuesses) {
  const Statistics counted = come_through({.store_bytes = roomy}, {.store_bytes = 20'000}, true, 1);
  EXPECT_GT(counted.whole_hits, 0);
  EXPECT_GT(counted.fragment_hits, 0);
  EXPECT_GT(counted.fetches, 0);
}

TEST(Dedup, AResultThatAnotherConnectionHadCostsOneDigest) {
  SampleRelay relay{{.store_bytes = roomy}};
  const std::string result = result_of(random_rows(50, 1000));
  EXPECT_GT(cost_of(relay, result), result.size());
  EXPECT_LT(cost_of(relay, result), 24);
}

TEST(Dedup, NoReplyGrowsByMoreThanItsFraming) {
  SampleRelay relay{{.store_bytes = roomy}};
  for (const std::size_t size : {0, 10, 19, 30, 100}) {
    const std::string result = result_of(random_rows(200 + size, size));
    EXPECT_LT(cost_of(relay, result), result.size() * 1.06) << size;
    EXPECT_LT(cost_of(relay, result + result), result.size()) << size;
  }
}

TEST(Dedup, RowsInANewOrderAreNamedWhileRabinChunksAreNot) {
  for (const link::Chunking chunking : {link::Chunking::rows, link::Chunking::rabin}) {
    SampleRelay relay{{.store_bytes = roomy, .chunking = chunking}};
    Rows rows = random_rows(1000, 1000);
    const double first = cost_of(relay, result_of(rows));
    std::shuffle(rows.begin(), rows.end(), std::mt19937{1});
    const double share = cost_of(relay, result_of(rows)) / first;
    EXPECT_TRUE(chunking == link::Chunking::rows ? share < 0.02 : share > 0.9) << share;
  }
}

TEST(Dedup, RabinChunksSurviveAnInsertion) {
  SampleRelay relay{{.store_bytes = roomy, .chunking = link::Chunking::rabin}};
  Rows rows = random_rows(1000, 1000);
  const std::uint64_t first = cost_of(relay, result_of(rows));
  rows.insert(rows.begin() + 3, framed('D', "a row that shifts all the others"));
  EXPECT_LT(cost_of(relay, result_of(rows)), first / 20);
}

TEST(Dedup, AWrongGuessCostsOneFetchAndMendsTheStore) {
  SampleRelay relay{{.store_bytes = roomy}};
  const StreamId id = relay.open();
  const std::string result = result_of(random_rows(50, 1000));
  cost_of(relay, result);
  relay.reply(id, result);
  relay.edge.forget();
  ASSERT_TRUE(relay.carry_down() && relay.settle());
  EXPECT_TRUE(relay.connections[id].replies_at_edge == result);
  EXPECT_LT(cost_of(relay, result), 24);
  EXPECT_EQ(relay.statistics.fetches, 1);
}

TEST(Dedup, RowsDoNotWaitLongForTheRestOfTheirResult) {
  SampleRelay relay{{.store_bytes = roomy}};
  const StreamId id = relay.open();
  const std::string row = random_rows(1, 100).front();
  relay.reply(id, row);
  ASSERT_TRUE(relay.settle());
  relay.now += 5ms;
  ASSERT_TRUE(relay.settle());
  EXPECT_EQ(relay.connections[id].replies_at_edge, row);
}

TEST(Dedup, AClientThatDoesNotReadHoldsUpOnlyItself) {
  SampleRelay relay{{.store_bytes = roomy}};
  const StreamId id = relay.open();
  const std::string result = result_of(random_rows(6000, 1000));
  relay.reply(id, result);
  cost_of(relay, result_of({}));
  EXPECT_LT(relay.connections[id].replies_at_edge.size(), window + largest_piece);
  relay.credit(id);
  ASSERT_TRUE(relay.settle());
  EXPECT_TRUE(relay.connections[id].replies_at_edge == result);
}

TEST(Dedup, ClientsThatDoNotReadShareOneReserveAndStopNoOther) {
  SampleRelay relay{{.store_bytes = roomy, .chunking = link::Chunking::none}};
  const std::string result = result_of(random_rows(50, 64'000));
  constexpr std::size_t crowd = 16;
  for (std::size_t i = 0; i < crowd; ++i) relay.reply(relay.open(), result);
  ASSERT_TRUE(relay.settle());
  EXPECT_LT(relay.statistics.reply_bytes, Window::reserve + crowd * (Window::own + largest_piece));

  const StreamId reader = relay.open();
  relay.reply(reader, result);
  for (std::size_t trip = 0; trip <= result.size() / Window::own; ++trip) {
    relay.credit(reader);
    ASSERT_TRUE(relay.settle());
  }
  EXPECT_TRUE(relay.connections[reader].replies_at_edge == result);
}

TEST(Dedup, AWindowReturnsWhatItBorrowed) {
  const auto borrowed = Window::make_reserve();
  Window last{borrowed};
  {
    std::deque<Window> others;
    while (last.room() > Window::own) {
      Window& other = others.emplace_back(borrowed);
      other.on_sent(other.room());
    }
    EXPECT_EQ(last.room(), Window::own);
    others.front().on_credit(1000);
    EXPECT_EQ(last.room(), Window::own + 1000);
  }
  EXPECT_EQ(last.room(), window);
}

}  // namespace
}  // namespace cbc::dedup
