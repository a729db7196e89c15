#include <gtest/gtest.h>

#include "cbc-core/modes/dedup/origin_part.hpp"

namespace cbc::dedup {
namespace {

RelayPolicy relaying_to(const std::string& host, SslMode mode) {
  return Destination{{{host, 5432}, mode, net::TlsContext::client(net::TlsContext::Verify::nothing, "")}};
}

TEST(RelayPolicy, AnEdgeThatDemandsTlsIsNotRelayedOverAWeakerNetworkPath) {
  EXPECT_TRUE(objection(relaying_to("192.0.2.1", SslMode::prefer), SslMode::require));
  EXPECT_TRUE(objection(relaying_to("192.0.2.1", SslMode::require), SslMode::verify_full));
  EXPECT_FALSE(objection(relaying_to("192.0.2.1", SslMode::verify_full), SslMode::verify_full));
  EXPECT_FALSE(objection(relaying_to("192.0.2.1", SslMode::disable), SslMode::prefer));
  EXPECT_FALSE(objection(relaying_to("/run/postgresql", SslMode::disable), SslMode::verify_full));
}

}  // namespace
}  // namespace cbc::dedup
