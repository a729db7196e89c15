#include "emulated-browsers/request_log.hpp"

#include <gmock/gmock.h>
#include <unistd.h>

#include "support/tests/refusal.hpp"
#include "support/text_file.hpp"

namespace cbc::browsers {
namespace {

using namespace std::chrono_literals;

TEST(RequestLog, ARequestBelongsToThePhaseOfItsStart) {
  const std::string path = testing::TempDir() + "requests-" + std::to_string(getpid());
  RequestLog log{path, 2, 1s};
  log.add({999'999us, 0us, 5s, 7, "Browse"}, {.status = "200",
                                              .queries = 3,
                                              .query_microseconds = 70,
                                              .page = "page",
                                              .breakdown = Breakdown::parse("2,50,10,20,9")});
  log.add({1s, 0us, 30s, 8, "Search"}, {.status = "timeout", .problem = "too slow"});
  EXPECT_EQ(log.finish().first_problem, "Search: too slow");
  EXPECT_EQ(read_text_file(path),
            "start_us,browser,edge,interaction,phase,status,latency_us,queries,bytes,query_us,"
            "trips,remote_us,transfer_us,local_us,connection_wait_us\n"
            "999999,7,2,Browse,warmup,200,5000000,3,4,70,2,50,10,20,9\n"
            "1000000,8,2,Search,measure,timeout,30000000,0,0,0,,,,,\n");
  std::filesystem::remove(path);
}

TEST(Breakdown, AnythingButFiveCountsIsUnknown) {
  for (const char* const text : {"", "1,2,3,4", "1,2,3,4,", "1,2,3,4,5,6", "1,2,-3,4,5", "1,2,3,4,5\n=x"})
    EXPECT_FALSE(Breakdown::parse(text)) << text;
}

TEST(RequestLog, LatenessIsSummarisedByNearestRank) {
  RequestLog log{"/dev/null", 1, 0s};
  for (int late = 200; late >= 1; --late) log.add({0s, late * 1ms, 1ms, 1, "Browse"}, {.status = "200"});
  EXPECT_EQ(summary_json(log.finish()),
            "{\"format\":1,\"requests\":200,\"late_p99_ms\":198.000,\"late_max_ms\":200.000}\n");
}

TEST(RequestLog, AFullDiskIsReported) {
  EXPECT_THAT(refusal([] { RequestLog("/dev/full", 1, 0s); }), testing::HasSubstr("No space left"));
}

}  // namespace
}  // namespace cbc::browsers
