#include "support/endpoint.hpp"

#include <gmock/gmock.h>

#include "support/tests/refusal.hpp"

namespace cbc {
namespace {

TEST(Endpoint, ReadsNamesAddressesAndSocketFolders) {
  EXPECT_EQ(parse_endpoint("db.example:5432"), (Endpoint{"db.example", 5432}));
  EXPECT_EQ(parse_endpoint("[::1]:6432"), (Endpoint{"::1", 6432}));
  EXPECT_EQ(parse_endpoint("[::1]:6432").text(), "[::1]:6432");
  EXPECT_TRUE(parse_endpoint("/run/postgresql:5432").is_unix());
}

TEST(Endpoint, RefusesWhatIsNotHostAndPort) {
  for (const char* text : {"db", "[::1]", "::1", ":5432", "db:", "db:0", "db:65536", "db:54x"}) {
    EXPECT_THAT(refusal([&] { parse_endpoint(text); }), testing::HasSubstr("write HOST:PORT")) << text;
  }
}

}  // namespace
}  // namespace cbc
