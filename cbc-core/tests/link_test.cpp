#include <gmock/gmock.h>

#include "cbc-core/link/messages.hpp"

namespace cbc::link {
namespace {

TEST(Link, BorrowedChangesArriveWithJustTheImagesThatWereAskedFor) {
  const cache::Change whole{.table = 7, .after = cache::Row{{"id", "1"}}, .image = cache::RowImage{{"1"}}};
  cache::Change bare = whole;
  bare.image.reset();
  wire::Buffer borrowed, owned;
  write(borrowed, ProgressView{{{&whole, true}, {&whole, false}}, {20, 10}});
  write(owned, ToEdge{Progress{{whole, bare}, {20, 10}}});
  EXPECT_EQ(borrowed.view(), owned.view());
}

}  // namespace
}  // namespace cbc::link
