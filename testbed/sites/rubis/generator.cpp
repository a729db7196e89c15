#include "testbed/sites/rubis/generator.hpp"

#include <fmt/format.h>

#include "emulated-browsers/calendar.hpp"
#include "emulated-browsers/rubis/population.hpp"
#include "support/named.hpp"
#include "testbed/sites/rubis/schema.hpp"

namespace cbc::sites::rubis {
namespace {

using namespace browsers;
using namespace browsers::rubis;

constexpr int most_bids = 19;

struct PlannedBid {
  int item;
  int quantity;
  int amount;
  int limit;
};

// Draws are made one by one, because the order in which arguments are evaluated differs by compiler.
class Generator {
 public:
  Generator(Loader& loader, const Population& population, Random random)
      : loader_{loader}, population_{population}, random_{random}, ratings_(population.users + 1) {}

  // Each table follows those that decide its rows.
  void run() {
    loader_.execute(create_tables);
    loader_.copy("categories", [&] {
      for (int id = 1; id <= category_count; ++id) loader_.row(id, dictionary_word(id * 200));
    });
    loader_.copy("regions", [&] {
      for (int id = 1; id <= region_count; ++id) loader_.row(id, region_name(id));
    });
    loader_.copy("old_items", [&] {
      for (int i = 0; i < population_.old_items; ++i) write_item(1 + i % category_count, false);
    });
    loader_.copy("items", [&] { write_open_items(); });
    loader_.copy("bids", [&] { write_bids(); });
    loader_.copy("comments", [&] { write_comments(); });
    loader_.copy("users", [&] { write_users(); });
    loader_.execute(create_indexes);
  }

 private:
  int any_user() { return random_.between(1, population_.users); }

  void write_open_items() {
    for (int category = 1; category <= category_count; ++category) {
      for (int i = 0; i < category_sizes[category - 1]; i += population_.category_divisor)
        write_item(category, true);
    }
  }

  // An open auction began yesterday. An old one ended within the last week.
  void write_item(int category, bool is_open) {
    sellers_.push_back(any_user());
    const int id = static_cast<int>(sellers_.size());
    const Offer offer = random_offer(random_);
    const int began = is_open ? 1 : offer.days + random_.between(1, 7);
    const int second = random_.between(1, seconds_per_day - 1);
    const int bids = is_open ? random_.between(0, most_bids) : 0;
    const int highest_bid = plan_bids(id, offer, bids);
    const std::string name = random_text(random_, longest_item_name);
    loader_.row(id, name, random_description(random_), offer.price, offer.quantity, offer.reserve,
                offer.buy_now, bids, highest_bid, timestamp(began, second),
                timestamp(began - offer.days, second), sellers_.back(), category);
  }

  // Returns the highest, or 0.
  int plan_bids(int item, const Offer& offer, int count) {
    int amount = offer.price;
    for (int i = 0; i < count; ++i) {
      const int step = random_.between(1, 10);
      amount += step;
      bids_.push_back({item, random_.between(1, offer.quantity), amount, amount + step});
    }
    return count > 0 ? amount : 0;
  }

  void write_bids() {
    const std::string last_night = timestamp(1, seconds_per_day - 1);
    int id = 0;
    for (const PlannedBid& bid : bids_)
      loader_.row(++id, any_user(), bid.item, bid.quantity, bid.amount, bid.limit, last_night);
  }

  // One for each item, to its seller.
  void write_comments() {
    const std::string last_night = timestamp(1, seconds_per_day - 1);
    int item = 0;
    for (const int seller : sellers_) {
      const auto [rating, text] = random_feedback(random_);
      ratings_[seller] += rating;
      ++item;
      loader_.row(item, any_user(), seller, item, rating, last_night, text);
    }
  }

  void write_users() {
    const std::string joined = timestamp(30, 0);
    for (int id = 1; id <= population_.users; ++id) {
      const std::string_view first_name = random_word(random_);
      loader_.row(id, first_name, random_word(random_), fmt::format("user{}", id),
                  fmt::format("password{}", id), fmt::format("user{}@example.org", id), ratings_[id], 0,
                  joined, 1 + id % region_count);
    }
  }

  Loader& loader_;
  const Population& population_;
  Random random_;
  std::vector<int> sellers_;  // Of item 1, 2...
  std::vector<int> ratings_;  // By user id.
  std::vector<PlannedBid> bids_;
};

}  // namespace

void generate(Loader& loader, std::string_view data_size, std::uint64_t seed) {
  Generator{loader, find_named(populations, "data size", data_size), Random{seed}}.run();
}

}  // namespace cbc::sites::rubis
