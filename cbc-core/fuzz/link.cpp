// The input is a stream of messages. Each is read as either end would, and an edge acts on its own.
#include "cbc-core/fuzz/targets.hpp"
#include "cbc-core/tests/sample_edge.hpp"

namespace cbc::fuzz {
namespace {

constexpr std::array cached_by_edge{"SELECT a FROM t WHERE id = 1", "SELECT f(1) FROM v JOIN u USING (b)"};

template <typename Record>
void check_round_trip(const Record& record, std::optional<Record> (*read)(const wire::Message&)) {
  wire::Buffer first, second;
  link::write(first, record);
  const auto again = read({first.view()});
  require(again.has_value(), "what is written can be read");
  link::write(second, *again);
  require(first.view() == second.view(), "a message reads back as it was written");
}

void act_on(link::ToEdge news, SampleEdge& edge) {
  session::Database& database = edge.database;
  if (auto* const update = std::get_if<sql::CatalogUpdate>(&news))
    database.templates.update_catalog(std::move(*update));
  if (const auto* const done = std::get_if<link::Subscribed>(&news))
    database.templates.confirm_subscription(done->channel);
  if (const auto* const pong = std::get_if<link::Pong>(&news)) database.gate.on_pong(pong->id, {});
  for (const char* const text : cached_by_edge) database.templates.query(text, sample_dialect());
  if (const auto* const progress = std::get_if<link::Progress>(&news)) edge.apply(*progress);
}

}  // namespace

void link_messages(std::string_view input) {
  std::optional<SampleEdge> edge;
  while (true) {
    const wire::Framed framed = wire::next_message(input, link::largest_to_edge);
    const auto* const message = std::get_if<wire::Message>(&framed);
    if (!message) return;
    input.remove_prefix(message->bytes.size());
    if (const auto request = link::read_to_origin(*message)) check_round_trip(*request, link::read_to_origin);
    if (auto news = link::read_to_edge(*message)) {
      check_round_trip(*news, link::read_to_edge);
      act_on(std::move(*news), edge ? *edge : edge.emplace());
    }
  }
}

}  // namespace cbc::fuzz
