#include <gmock/gmock.h>

#include "cbc-core/tests/script.hpp"

namespace cbc::script {
namespace {

using namespace std::chrono_literals;
using testing::EndsWith;

const std::string read_sql = "SELECT a FROM child WHERE id = 1",
                  write_sql = "UPDATE child SET a = 'x' WHERE id = 1";

std::string row(int value) { return fmt::format("T D({}) C Z(I)", value); }

// A table's first result is not stored, as its subscription is confirmed only later.
void warm(Script& script, Script::Client& client, const std::string& request = query(read_sql)) {
  for (int time = 0; time < 3; ++time) {
    script.ask(client, request);
    script.publish();
  }
}

class Conversation : public testing::Test {
 protected:
  Script script;
  Script::Client& client = script.connect();
  Script::Client& other = script.connect();
};

TEST_F(Conversation, AHitSendsTheOriginNothing) {
  warm(script, client);
  EXPECT_EQ(script.send(other, query(read_sql)), row(0));
  EXPECT_TRUE(other.origin.received.empty());
}

TEST_F(Conversation, AMissAndItsProbeShareOneTrip) {
  client.origin.types.clear();
  EXPECT_EQ(script.send(client, query(read_sql)), "");
  EXPECT_EQ(script.answer(client), row(0));
  EXPECT_EQ(client.origin.types, "QF");
}

TEST_F(Conversation, AWriteIsAcknowledgedOnlyOnceItsInvalidationHasCome) {
  warm(script, client);
  script.send(client, query(write_sql));
  EXPECT_EQ(script.answer(client), "");
  EXPECT_EQ(script.send(other, query(read_sql)), row(0));
  script.publish();
  EXPECT_EQ(script.send(client), "C Z(I)");
  EXPECT_EQ(script.ask(other, query(read_sql)), row(1));
}

TEST_F(Conversation, AWriteWhoseInvalidationIsLateGoesAheadAndStopsHits) {
  warm(script, client);
  script.is_service_up = false;
  EXPECT_EQ(script.ask(client, query(write_sql)), "C Z(I)");
  EXPECT_EQ(script.ask(other, query(read_sql)), row(1));
}

TEST_F(Conversation, AReadThatShowsANewerStateStopsOlderHits) {
  warm(script, client);
  script.is_service_up = false;
  script.data = {.value = 7, .ended = 2};
  EXPECT_EQ(script.ask(client, query("SELECT a, now() FROM child")), row(7));
  EXPECT_EQ(script.ask(other, query(read_sql)), row(7));
}

TEST_F(Conversation, AResultThatAChangeOvertookIsNotStored) {
  warm(script, client, query("SELECT a FROM child WHERE id = 2"));
  script.send(client, query(read_sql));
  client.origin.answer();
  EXPECT_EQ(script.ask(other, query(write_sql)), "C Z(I)");
  EXPECT_EQ(script.answer(client), row(0));
  EXPECT_EQ(script.ask(other, query(read_sql)), row(1));
}

TEST_F(Conversation, HitsEndWithTheLease) {
  warm(script, client);
  script.now += 2s;
  script.is_service_up = false;
  Script::Client& late = script.connect();
  EXPECT_EQ(script.send(late, query(read_sql)), "");
  EXPECT_FALSE(late.origin.received.empty());
}

TEST_F(Conversation, ATransactionOfHitsNeverReachesTheOrigin) {
  warm(script, client);
  EXPECT_EQ(script.send(client, query("BEGIN") + query(read_sql) + query("COMMIT")),
            "C Z(T) T D(0) C Z(T) C Z(I)");
  EXPECT_TRUE(client.origin.received.empty());
}

TEST_F(Conversation, ADeferredBeginAndParseGoInTheTripOfTheFirstWrite) {
  warm(script, other, parse(read_sql) + execution() + sync);
  EXPECT_EQ(script.send(client, parse(read_sql, "s") + sync + query("BEGIN")), "1 Z(I) C Z(T)");
  EXPECT_EQ(script.ask(client, query(write_sql)), "C Z(T)");
  EXPECT_EQ(client.trips, 1);
  EXPECT_EQ(script.ask(client, execution("s") + sync), "2 D(1) C Z(T)");
  EXPECT_EQ(script.ask(client, query("ROLLBACK")), "C Z(I)");
  EXPECT_EQ(script.data.value, 0);
}

TEST_F(Conversation, IdenticalMissesShareATrip) {
  script.send(client, query(read_sql));
  EXPECT_EQ(script.send(other, query(read_sql)), "");
  EXPECT_EQ(script.answer(client), row(0));
  EXPECT_EQ(script.send(other), row(0));
  EXPECT_TRUE(other.origin.received.empty());
}

TEST_F(Conversation, AWaiterGoesByItselfIfTheSharedTripFails) {
  client.origin.fails_at = client.origin.types.size();
  script.send(client, query(read_sql));
  script.send(other, query(read_sql));
  EXPECT_EQ(script.answer(client), "E(XX000) Z(I)");
  EXPECT_EQ(script.ask(other, ""), row(0));
}

TEST_F(Conversation, ACancelledWaiterFailsTheTransactionThatItsRequestBegan) {
  const std::string request = parse(read_sql) + execution() + sync, begin = parse("BEGIN") + execution();
  warm(script, other, begin + sync + query("COMMIT") + request);
  script.ask(client, query(write_sql));
  script.send(client, request);
  EXPECT_EQ(script.send(other, begin + request), "");
  script.edge.database.shared_misses.cancel("key1");
  EXPECT_EQ(script.ask(other, ""), "1 2 C 1 E(57014) Z(E)");
}

TEST_F(Conversation, AClientThatOnlyHitsKeepsItsBackendAndIsTimedOutByTheEdge) {
  warm(script, client);
  client.origin.types.clear();
  for (int time = 0; time < 3; ++time) {
    script.now += 600ms;
    script.publish();
    EXPECT_EQ(script.ask(client, query(read_sql)), row(0));
  }
  EXPECT_EQ(client.origin.types, "SSS");
  script.now += 1s;
  EXPECT_THROW(script.send(client), session::Fatal);
}

TEST_F(Conversation, ADeferredUnnamedStatementIsParsedAheadOfANamedSet) {
  const std::string dated = parse("SELECT a FROM child WHERE c = '2020-01-01'") + sync;
  warm(script, other, dated);
  script.ask(client, parse("SET DateStyle = German", "set") + sync);
  EXPECT_EQ(script.send(client, dated), "1 Z(I)");
  script.send(client, execution("set") + sync);
  const std::string_view sent = client.origin.received.view();
  EXPECT_LT(sent.find("2020-01-01"), sent.find(execution("set")));
}

TEST(StandbyConversation, AReadThatLosesItsStandbyWhileTheOriginIsAskedKeepsItsStatement) {
  Script script{Sources::standby};
  Script::Client& client = script.connect();
  script.ask(client, parse(write_sql) + sync);
  script.ask(client, parse(read_sql) + sync);
  client.from_origin.append(message('S', "TimeZone" + zeros(1) + "UTC" + zeros(1)));
  EXPECT_EQ(script.send(client, execution() + sync), "");
  client.has_standby_ended = true;
  EXPECT_EQ(script.ask(client, ""), "2 D(0) C S Z(I)");
  EXPECT_EQ(script.data.value, 0);
}

TEST(StandbyConversation, ReadsRunThereAndWritesAtTheOrigin) {
  Script script{Sources::standby};
  script.data_of_standby.value = 7;
  Script::Client& client = script.connect();
  EXPECT_EQ(script.ask(client, query(write_sql) + parse(read_sql, "s") + sync), "C Z(I) 1 Z(I)");
  EXPECT_EQ(script.ask(client, query(read_sql) + execution("s") + sync), row(7) + " 2 D(7) C Z(I)");
  EXPECT_EQ(client.trips, 0);
  EXPECT_EQ(script.data.value, 1);
}

TEST(StandbyConversation, NoReadRunsThereOnceTheSettingsDiffer) {
  Script script{Sources::standby};
  script.data_of_standby.value = 7;
  Script::Client& client = script.connect();
  client.origin.time_zone = "Asia/Tokyo";
  script.ask(client, query("SET timezone = 'Asia/Tokyo'"));
  EXPECT_EQ(script.ask(client, query(read_sql)), row(0));
}

TEST(StandbyConversation, TheUnnamedStatementFollowsItsClientToTheOrigin) {
  Script script{Sources::standby};
  Script::Client& client = script.connect();
  script.ask(client, parse("BEGIN", "begin") + sync);
  EXPECT_EQ(script.ask(client, parse(read_sql) + sync), "1 Z(I)");
  EXPECT_EQ(client.trips, 0);
  EXPECT_EQ(script.ask(client, execution("begin") + execution() + sync), "2 C 2 D(0) C Z(T)");
}

// Each conversation is a list of requests, and the client waits for the replies to one before the next.
using Requests = std::vector<std::string>;

std::vector<Requests> conversations() {
  const std::string reading = parse(read_sql) + execution(), writing = parse(write_sql) + execution();
  return {
      {query(read_sql), query(write_sql), query(read_sql)},
      {reading + sync, writing + sync, reading + sync},
      {reading + writing + reading + sync, query(read_sql) + query(write_sql) + query(read_sql)},
      {query("BEGIN"), query(read_sql), query(write_sql), query(read_sql), query("COMMIT"), query(read_sql)},
      {query("BEGIN"), writing + sync, query("fail"), query(read_sql), query("COMMIT"), query(read_sql)},
      {parse(read_sql, "s") + sync, execution("s") + sync, query(write_sql), execution("s") + sync,
       close_statement("s") + sync, execution("s") + sync},
      {reading + flush, writing + flush, sync, query(read_sql)},
      {parse("fail") + writing + flush, query(write_sql) + sync, query(read_sql)},
      {query("SET work_mem = 64"), query(read_sql), query(write_sql), reading + sync}};
}

// `before` is called ahead of each request.
template <typename Before>
std::vector<std::string> play(Script& script, Script::Client& client, const Requests& requests,
                              Before before) {
  std::vector<std::string> replies;
  for (const std::string& request : requests) {
    before(replies.size());
    replies.push_back(script.ask(client, request));
    script.data_of_standby = script.data;
  }
  return replies;
}

std::vector<std::string> without_an_edge(const Requests& requests) {
  fuzz::ScriptedData data;
  fuzz::ScriptedServer server{data};
  std::vector<std::string> replies;
  for (const std::string& request : requests) {
    server.received.append(request);
    server.answer();
    replies.push_back(take_transcript(server.sent));
  }
  return replies;
}

// Its caches have all that the conversations read.
struct WarmScript : Script {
  explicit WarmScript(Sources sources) : Script{sources} {
    if (sources == Sources::cache) warm(*this, other, query(read_sql) + parse(read_sql) + execution() + sync);
  }

  Client& other = connect();
  Client& client = connect();
};

class EachConversation : public testing::TestWithParam<std::size_t> {
 protected:
  const Requests requests = conversations().at(GetParam());
  const std::vector<std::string> expected = without_an_edge(requests);
};

INSTANTIATE_TEST_SUITE_P(Scripted, EachConversation, testing::Range<std::size_t>(0, conversations().size()));

TEST_P(EachConversation, GetsTheServersOwnRepliesHoweverTheyAreCut) {
  for (const Sources sources : {Sources::cache, Sources::standby}) {
    for (const std::size_t bytes : {std::size_t{1}, std::size_t{7}, SIZE_MAX}) {
      WarmScript script{sources};
      script.bytes_at_a_time = bytes;
      EXPECT_EQ(play(script, script.client, requests, [](std::size_t) {}), expected) << bytes;
    }
  }
}

TEST_P(EachConversation, GetsTheSameIfTheOriginServiceFallsSilentBeforeAnyRequest) {
  for (std::size_t silent_from = 0; silent_from < requests.size(); ++silent_from) {
    WarmScript script{Sources::cache};
    const auto before = [&](std::size_t place) { script.is_service_up = place < silent_from; };
    EXPECT_EQ(play(script, script.client, requests, before), expected) << silent_from;
  }
}

TEST_P(EachConversation, GetsTheSameIfTheStandbyFailsAnyMessage) {
  for (std::size_t place = 0;; ++place) {
    WarmScript script{Sources::standby};
    fuzz::ScriptedServer& standby = script.client.standby;
    standby.fails_at = standby.types.size() + place;
    EXPECT_EQ(play(script, script.client, requests, [](std::size_t) {}), expected) << place;
    if (standby.types.size() <= standby.fails_at) break;
  }
}

TEST_P(EachConversation, GetsTheSameIfTheStandbyGoesBeforeAnyRequest) {
  for (std::size_t lost_from = 0; lost_from < requests.size(); ++lost_from) {
    WarmScript script{Sources::standby};
    const auto before = [&](std::size_t place) { script.client.has_standby_ended = place >= lost_from; };
    EXPECT_EQ(play(script, script.client, requests, before), expected) << lost_from;
  }
}

// The error may strike the client's own message, a probe, or what the edge had deferred. No invalidation
// comes.
TEST_P(EachConversation, LeavesNoStaleHitAndNoLostClientIfTheOriginFailsAnyMessage) {
  for (std::size_t place = 0;; ++place) {
    SCOPED_TRACE(place);
    WarmScript script{Sources::cache};
    script.is_service_up = false;
    fuzz::ScriptedServer& origin = script.client.origin;
    origin.fails_at = origin.types.size() + place;
    try {
      play(script, script.client, requests, [](std::size_t) {});
      if (origin.types.size() <= origin.fails_at) break;
      EXPECT_THAT(script.ask(script.client, sync + query("ROLLBACK")), EndsWith("C Z(I)"));
      EXPECT_EQ(script.ask(script.client, query(read_sql)), row(script.data.value));
      EXPECT_TRUE(script.client.session.is_idle());
    } catch (const session::Fatal& fatal) {
      EXPECT_EQ(fatal.error.code, "08006");
    }
    EXPECT_EQ(script.ask(script.other, query(read_sql)), row(script.data.value));
  }
}

}  // namespace
}  // namespace cbc::script
