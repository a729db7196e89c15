#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "cbc-core/link/messages.hpp"
#include "cbc-core/tests/sample_catalog.hpp"
#include "cbc-core/wire/backend.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc::wire {
namespace {

using namespace std::string_view_literals;

Message only_message(const Buffer& buffer) {
  return std::get<Message>(next_message(buffer.view(), largest_reply));
}

RC_GTEST_PROP(Framing, AMessageIsIncompleteUntilItsLastByte, (char type, const std::string& body)) {
  Buffer buffer;
  Writer{buffer, type}.bytes(body);
  const std::size_t cut = *rc::gen::inRange<std::size_t>(0, buffer.size());
  RC_ASSERT(std::holds_alternative<Incomplete>(next_message(buffer.view().substr(0, cut), largest_reply)));
  RC_ASSERT(std::string{only_message(buffer).body()} == body);
}

TEST(Framing, ALengthPastTheLimitIsRefusedFromTheHeaderAlone) {
  EXPECT_TRUE(std::get<Malformed>(next_message("Q\x7F\0\0\0"sv, 1000)).too_large);
  EXPECT_FALSE(std::get<Malformed>(next_message("Q\0\0\0\3"sv, 1000)).too_large);
  EXPECT_TRUE(std::get<Malformed>(next_startup("GET / HTTP/1.1")).too_large);
}

TEST(Bind, OneFormatStandsForAllParameters) {
  const auto arguments = read_arguments(
      "\0\1\0\1"
      "\0\2"
      "\xFF\xFF\xFF\xFF"
      "\0\0\0\1x"
      "\0\0"sv);
  ASSERT_TRUE(arguments);
  const auto* const parameters = &arguments->parameters;
  ASSERT_EQ(parameters->size(), 2);
  EXPECT_EQ((*parameters)[0].value, std::nullopt);
  EXPECT_EQ((*parameters)[1].value, "x");
  EXPECT_TRUE((*parameters)[1].binary);
}

TEST(Link, MessagesSurviveTheTrip) {
  const cache::Change change{7, cache::Row{{"id", "1"}, {"name", std::nullopt}}, std::nullopt, {{"name"}}};
  Buffer buffer;
  link::write(buffer, link::Progress{{change}, {1ULL << 40, 5}});
  const auto progress = std::get<link::Progress>(*link::read_to_edge(only_message(buffer)));
  EXPECT_EQ(progress.changes, std::vector{change});
  EXPECT_EQ(progress.reached, (link::Mark{1ULL << 40, 5}));

  buffer = {};
  link::write(buffer, sample_catalog());
  const auto catalog = std::get<sql::CatalogUpdate>(*link::read_to_edge(only_message(buffer)));
  EXPECT_EQ(catalog.changed, std::vector{item_relation()});
  EXPECT_EQ(catalog.globals->functions.at("now").front().hazard, sql::Hazard::varies);
  for (std::size_t size = header_size; size < buffer.size(); ++size) {
    EXPECT_FALSE(link::read_to_edge({buffer.view().substr(0, size)})) << size;
  }
}

}  // namespace
}  // namespace cbc::wire
