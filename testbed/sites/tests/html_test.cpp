#include "testbed/sites/html.hpp"

#include <gtest/gtest.h>

namespace cbc::sites {
namespace {

TEST(Html, ValuesAreEscapedAndTemplatesAreNot) {
  Html page;
  page.add("<p title=\"{0}\">{1} {0}</p>", "<b>\"é\" & '{}'", 7);
  EXPECT_EQ(page.take(),
            "<p title=\"&lt;b&gt;&quot;é&quot; &amp; &#39;{}&#39;\">7 &lt;b&gt;&quot;é&quot; &amp; "
            "&#39;{}&#39;</p>");
}

}  // namespace
}  // namespace cbc::sites
