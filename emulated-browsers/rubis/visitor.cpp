#include "emulated-browsers/rubis/visitor.hpp"

#include <fmt/format.h>

#include <charconv>

#include "emulated-browsers/rice_visitor.hpp"
#include "emulated-browsers/rubis/population.hpp"
#include "support/named.hpp"

namespace cbc::browsers::rubis {
namespace {

// At least 1, whatever the link holds.
int amount_in(std::string_view link, std::string_view name) {
  const std::string_view digits = link_field(link, name);
  int amount = 1;
  std::from_chars(digits.begin(), digits.end(), amount);
  return std::clamp(amount, 1, 1'000'000'000);
}

class Bidder final : public RiceVisitor {
 public:
  Bidder(const Population& population, Random random) : RiceVisitor{random}, population_{population} {}

  void begin_session() override { user_ = random_.between(1, population_.users); }

  Wish request(StateId state, std::string_view page) override {
    const Interaction& interaction = interactions[state];
    return (this->*interaction.request)({fmt::format("/{}", interaction.name), page});
  }

  struct Interaction {
    std::string_view name;
    Wish (Bidder::*request)(const Click&);
  };
  // In the order of the original tables' rows.
  static const std::array<Interaction, 27> interactions;

 private:
  std::string login() const { return fmt::format("nickname=user{0}&password=password{0}", user_); }

  Wish log_in(const Click& click) { return Request{click.path, login()}; }

  Wish register_user(const Click& click) {
    const int number = newcomer_number(population_.users);
    return Request{click.path, fmt::format("{}&region={}", newcomer_form(number),
                                           region_name(1 + number % region_count))};
  }

  Wish region(const Click& click) {
    return Request{fmt::format("{}?region={}", click.path, region_name(random_.between(1, region_count)))};
  }

  // As in the original, a browser that turns the page finds itself in another category.
  Wish category_list(const Click& click) {
    const auto link = click.link(random_);
    const std::string_view page = link ? link_field(*link, "page") : "";
    return Request{fmt::format("{}?category={}&page={}", click.path, random_.between(1, category_count),
                               page.empty() ? "0" : page)};
  }

  Wish region_list(const Click& click) {
    Wish wish = category_list(click);
    wish->target += fmt::format("&region={}", random_.between(1, region_count));
    return wish;
  }

  Wish item(const Click& click) {
    if (const auto link = click.link(random_)) item_ = link_field(*link, "item");
    return item_.empty() ? std::nullopt : Wish{{fmt::format("{}?item={}", click.path, item_)}};
  }

  Wish log_in_for_item(const Click& click) {
    Wish wish = item(click);
    if (wish) wish->form = login();
    return wish;
  }

  // The seller, the latest bidder or the first to have commented.
  Wish first_user(const Click& click) {
    const auto links = links_on(click.page, click.path + '?');
    if (!links.empty()) user_link_ = links.front();
    return user_link_.empty() ? std::nullopt : Wish{{user_link_}};
  }

  Wish buy(const Click& click) {
    Wish wish = click.follow(random_);
    if (wish) wish->form = fmt::format("quantity={}", random_.between(1, amount_in(wish->target, "offered")));
    return wish;
  }

  Wish bid(const Click& click) {
    Wish wish = buy(click);
    if (!wish) return wish;
    const int least = amount_in(wish->target, "least"), step = random_.between(1, 10);
    *wish->form += fmt::format("&bid={}&max_bid={}", least + step, least + 2 * step);
    return wish;
  }

  // The tables lead here straight from an item, past the page that asks for the password.
  Wish put_comment(const Click& click) {
    auto link = click.link(random_);
    if (!link) link = random_link(click.page, "/PutCommentAuth?", random_);
    if (!link) return std::nullopt;
    return Request{click.path + link->substr(link->find('?')), login()};
  }

  Wish store_comment(const Click& click) {
    const auto [rating, text] = random_feedback(random_);
    return click.submit(random_, fmt::format("rating={}&comment={}", rating, url_encoded(text)));
  }

  Wish register_item(const Click& click) {
    const Offer offer = random_offer(random_);
    const std::string name = url_encoded(random_text(random_, longest_item_name));
    const std::string description = url_encoded(random_description(random_));
    return click.submit(
        random_,
        fmt::format("name={}&description={}&price={}&reserve={}&buy_now={}&quantity={}&days={}", name,
                    description, offer.price, offer.reserve, offer.buy_now, offer.quantity, offer.days));
  }

  const Population& population_;
  int user_ = 1;
  std::string item_;
  std::string user_link_;
};

const std::array<Bidder::Interaction, 27> Bidder::interactions{{
    {"Home", &Bidder::plain},
    {"Register", &Bidder::plain},
    {"RegisterUser", &Bidder::register_user},
    {"Browse", &Bidder::plain},
    {"BrowseCategories", &Bidder::plain},
    {"SearchItemsInCategory", &Bidder::category_list},
    {"BrowseRegions", &Bidder::plain},
    {"BrowseCategoriesInRegion", &Bidder::region},
    {"SearchItemsInRegion", &Bidder::region_list},
    {"ViewItem", &Bidder::item},
    {"ViewUserInfo", &Bidder::first_user},
    {"ViewBidHistory", &Bidder::item},
    {"BuyNowAuth", &Bidder::item},
    {"BuyNow", &Bidder::log_in_for_item},
    {"StoreBuyNow", &Bidder::buy},
    {"PutBidAuth", &Bidder::item},
    {"PutBid", &Bidder::log_in_for_item},
    {"StoreBid", &Bidder::bid},
    {"PutCommentAuth", &Bidder::follow},
    {"PutComment", &Bidder::put_comment},
    {"StoreComment", &Bidder::store_comment},
    {"Sell", &Bidder::plain},
    {"SelectCategoryToSellItem", &Bidder::log_in},
    {"SellItemForm", &Bidder::follow},
    {"RegisterItem", &Bidder::register_item},
    {"AboutMeAuth", &Bidder::plain},
    {"AboutMe", &Bidder::log_in},
}};

std::unique_ptr<Visitor> make_bidder(const Graph&, std::string_view data_size, std::string_view,
                                     Random random) {
  return std::make_unique<Bidder>(find_named(populations, "data size", data_size), random);
}

}  // namespace

Workload workload() {
  return {.name = "rubis",
          .interactions = names_in(Bidder::interactions),
          .data_sizes = names_in(populations),
          .mixes = {{"default", "bidding.toml"}, {"bidding", "bidding.toml"}, {"browsing", "browsing.toml"}},
          .make_visitor = make_bidder};
}

}  // namespace cbc::browsers::rubis
