#include "emulated-browsers/rubis/population.hpp"

namespace cbc::browsers::rubis {
namespace {

constexpr int longest_description = 8192;
constexpr int longest_feedback = 2048;
constexpr std::array feedback_ratings{-5, -3, 0, 3, 5};

std::string repeated_passage(std::uint64_t seed, std::size_t passage_length, std::size_t length) {
  Random random{seed};
  const std::string passage = random_text(random, passage_length) + ". ";
  std::string text;
  while (text.size() < length) text += passage;
  return text;
}

}  // namespace

Offer random_offer(Random& random) {
  Offer offer{.price = random.between(1, 5000)};
  if (random.fraction() < 0.4) offer.reserve = offer.price + random.between(0, 999);
  if (random.fraction() < 0.1) offer.buy_now = offer.price + offer.reserve + random.between(0, 999);
  if (random.fraction() >= 0.8) offer.quantity = random.between(1, 10);
  offer.days = random.between(1, longest_auction_days);
  return offer;
}

std::string_view random_description(Random& random) {
  static const std::string text = repeated_passage(0, 1300, longest_description);
  return std::string_view{text}.substr(0, random.between(1, longest_description));
}

Feedback random_feedback(Random& random) {
  static const auto texts = [] {
    std::array<std::string, feedback_ratings.size()> made;
    for (std::size_t i = 0; i < made.size(); ++i) made[i] = repeated_passage(i + 1, 100, longest_feedback);
    return made;
  }();
  const std::size_t mood = random.below(texts.size());
  return {feedback_ratings[mood],
          std::string_view{texts[mood]}.substr(0, random.between(1, longest_feedback))};
}

}  // namespace cbc::browsers::rubis
