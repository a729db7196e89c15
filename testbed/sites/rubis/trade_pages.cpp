#include "emulated-browsers/rubis/population.hpp"
#include "testbed/sites/rubis/pages.hpp"

namespace cbc::sites::rubis {
namespace {

constexpr int highest_price = 1'000'000'000;
constexpr int largest_quantity = 1'000'000;
constexpr std::string_view too_few_left = "there are not that many left";

// Empty if the item can be had in that quantity.
std::string_view obstacle_to(const Rows& standing, int quantity) {
  if (standing.empty()) return no_such_item;
  return standing[0].integer("quantity") < quantity ? too_few_left : "";
}

Task<> end_trade(Visit& visit, std::string_view obstacle, std::string_view success) {
  co_await visit.database.query(sql().commit);
  visit.page.add(obstacle.empty() ? markup::notice : markup::sorry, obstacle.empty() ? success : obstacle);
}

}  // namespace

Task<> store_buy_now(Visit& visit) {
  const Form& form = visit.form;
  const int user = form.integer("user"), item = form.integer("item");
  const int quantity = form.integer("quantity", 1, largest_quantity);
  co_await visit.database.query(sql().begin);
  const Rows standing = co_await visit.database.query(sql().item_standing, item);
  std::string_view obstacle = obstacle_to(standing, quantity);
  if (obstacle.empty()) {
    const Rows taken = co_await visit.database.query(sql().take_from_item, item, quantity);
    if (!taken.changed_any()) obstacle = too_few_left;
  }
  if (obstacle.empty()) co_await visit.database.query(sql().insert_purchase, user, item, quantity);
  co_await end_trade(visit, obstacle, "Thank you for your purchase.");
}

// A bid that was beaten while its form was open is recorded all the same, as in the original.
Task<> store_bid(Visit& visit) {
  const Form& form = visit.form;
  const int user = form.integer("user"), item = form.integer("item");
  const int quantity = form.integer("quantity", 1, largest_quantity);
  const int bid = form.integer("bid", 1, highest_price), limit = form.integer("max_bid", bid, highest_price);
  co_await visit.database.query(sql().begin);
  const Rows standing = co_await visit.database.query(sql().item_standing, item);
  std::string_view obstacle = obstacle_to(standing, quantity);
  if (obstacle.empty() && bid < standing[0].integer("initial_price")) obstacle = "the seller asks for more";
  if (obstacle.empty()) {
    co_await visit.database.query(sql().insert_bid, user, item, quantity, bid, limit);
    co_await visit.database.query(sql().count_bid, item, bid);
  }
  co_await end_trade(visit, obstacle, "Your bid is recorded.");
}

Task<> sell_item_form(Visit& visit) {
  visit.page.add(markup::sale_form, visit.form.integer("user"), visit.form.integer("category"));
  visit.page.add(markup::number_field, "Starting price", "price", 1);
  visit.page.add(markup::number_field, "Reserve, or 0", "reserve", 0);
  visit.page.add(markup::number_field, "Buy-now price, or 0", "buy_now", 0);
  visit.page.add(markup::number_field, "Quantity", "quantity", 1);
  visit.page.add(markup::number_field, "Days", "days", browsers::rubis::longest_auction_days);
  visit.page.add(markup::end_form, "Sell");
  co_return;
}

Task<> register_item(Visit& visit) {
  const Form& form = visit.form;
  const std::string &name = form.text("name"), &description = form.text("description");
  if (name.empty()) throw BadRequest{"the name is empty; give the item one"};
  const browsers::rubis::Offer offer{.price = form.integer("price", 1, highest_price),
                                     .reserve = form.integer("reserve", 0, highest_price),
                                     .buy_now = form.integer("buy_now", 0, highest_price),
                                     .quantity = form.integer("quantity", 1, largest_quantity),
                                     .days = form.integer("days", 1, browsers::rubis::longest_auction_days)};
  const int seller = form.integer("user");
  const int category = form.integer("category", 1, browsers::rubis::category_count);
  co_await visit.database.query(sql().begin);
  co_await visit.database.query(sql().insert_item, name, description, offer.price, offer.quantity,
                                offer.reserve, offer.buy_now, browsers::timestamp(0, 0),
                                browsers::timestamp(-offer.days, 0), seller, category);
  const Rows namesakes = co_await visit.database.query(sql().items_named, name);
  co_await visit.database.query(sql().commit);
  if (!namesakes.empty()) visit.page.add(markup::on_sale, namesakes[0]["id"]);
}

}  // namespace cbc::sites::rubis
