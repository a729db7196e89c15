#include "testbed/sites/form.hpp"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "emulated-browsers/links.hpp"

namespace cbc::sites {
namespace {

Form form_of(std::string_view encoded) {
  Form form;
  form.read(encoded);
  return form;
}

RC_GTEST_PROP(Form, ReadsBackWhateverABrowserEncodes, (std::string text)) {
  std::erase(text, '\0');
  RC_ASSERT(form_of("a=1&text=" + browsers::url_encoded(text) + "&z").text("text") == text);
}

TEST(Form, BrokenEscapesAndZeroBytesAreRefused) {
  for (const char* const bad : {"a=%", "a=%4", "a=%4g", "a=%-1", "a=x%00y", "%zz=1"}) {
    EXPECT_THROW(form_of(bad), BadRequest) << bad;
  }
}

TEST(Form, AnIntegerMustBeWholeAndInRange) {
  EXPECT_EQ(form_of("n=-1").integer("n", -1, 1), -1);
  for (const char* const bad : {"", "n", "n=", "n=1x", "n=1.5", "n=-1", "n=2147483648"}) {
    EXPECT_THROW(form_of(bad).integer("n"), BadRequest) << bad;
  }
}

TEST(Form, AnOptionalIntegerIsZeroOnlyWhenAbsent) {
  EXPECT_EQ(form_of("m=3").optional_integer("n", 0, 9), 0);
  EXPECT_THROW(form_of("n=x").optional_integer("n", 0, 9), BadRequest);
}

}  // namespace
}  // namespace cbc::sites
