#include "emulated-browsers/links.hpp"

#include <gtest/gtest.h>

namespace cbc::browsers {
namespace {

TEST(Links, OnlyLinksAndFormActionsCount) {
  Random random{1};
  EXPECT_EQ(random_link(R"(<p>/View?id=1 href=&quot;/View?id=2&quot;</p><a href="/x/View?id=3">)", "/View?",
                        random),
            std::nullopt);
  EXPECT_EQ(random_link(R"(<a href="/View?id=unfinished)", "/View?", random), std::nullopt);
  EXPECT_EQ(random_link(R"(<form action="/View?a=1&amp;b=2">)", "/View?", random), "/View?a=1&b=2");
}

TEST(Links, AFieldIsFoundByItsWholeName) {
  EXPECT_EQ(link_field("/List?subpage=1&pages=2&page=3&x=4", "page"), "3");
  EXPECT_EQ(link_field("/List?page=7", "page"), "7");
  EXPECT_EQ(link_field("/List", "page"), "");
}

}  // namespace
}  // namespace cbc::browsers
