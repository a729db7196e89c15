#include "emulated-browsers/tpcw/visitor.hpp"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "emulated-browsers/links.hpp"
#include "emulated-browsers/tpcw/population.hpp"
#include "emulated-browsers/zipf.hpp"
#include "support/named.hpp"

namespace cbc::browsers::tpcw {
namespace {

// 15 minutes at a request each 7 s. Sessions last at most four times as long.
constexpr double mean_session = 129;

// How a mix departs from TPC-W.
struct Habits {
  std::string_view name;
  bool prefers_popular_books = false;
  bool is_offered_popular_books = false;
  bool asks_for_price_ranges = false;
  bool prefers_popular_subjects = false;
};

// The first is also for a graph that is given in place of a mix.
constexpr std::array all_habits{
    Habits{.name = "", .prefers_popular_books = true},
    Habits{.name = "zipf-promotions", .prefers_popular_books = true, .is_offered_popular_books = true},
    Habits{.name = "standard"},
    Habits{.name = "range", .asks_for_price_ranges = true},
    Habits{.name = "skewed", .prefers_popular_subjects = true},
};

// TPC-W's skewed draw.
int non_uniform(Random& random, int mask, int least, int most) {
  const int bits = random.between(0, mask);
  return (bits | random.between(least, most)) % (most - least + 1) + least;
}

const Zipf& book_popularity(const Population& population) {
  static const auto by_size = [] {
    std::map<int, Zipf> all;
    for (const Population& each : populations) all.try_emplace(each.items, each.items, 1);
    return all;
  }();
  return by_size.at(population.items);
}

class Shopper final : public Visitor {
 public:
  struct Interaction {
    std::string_view name;
    Wish (Shopper::*request)(std::string_view page);
  };
  static const std::array<Interaction, 14> interactions;

  Shopper(const Population& population, const Habits& habits, Random random)
      : population_{population}, habits_{habits}, random_{random} {}

  void begin_session() override {
    requests_left_ = static_cast<int>(mean_session * std::min(random_.exponential(), 4.0));
    customer_ = random_.fraction() < 0.8 ? any_customer() : 0;
    is_greeted_ = false;
    cart_.clear();
  }

  Wish request(StateId state, std::string_view page) override {
    // A session ends only at the home page, which leaves the mix as it is.
    if (--requests_left_ < 0 && state == home_state) begin_session();
    learn_from(page);
    Wish wish = (this->*interactions[state].request)(page);
    last_ = interactions[state].name;
    if (wish) wish->target.insert(0, fmt::format("/{}", last_));
    return wish;
  }

  // There is no way back in these graphs, so an empty list is a page like any other.
  Outcome judge(std::string_view page) const override {
    return find_on(page, "<h2>ERROR") != std::string_view::npos ? Outcome::failure : Outcome::page;
  }

 private:
  static std::string field_on(std::string_view page, std::string_view prefix, std::string_view name) {
    const auto links = links_on(page, prefix);
    return links.empty() ? "" : std::string{link_field(links.front(), name)};
  }

  void learn_from(std::string_view page) {
    if (auto cart = field_on(page, "/customer_registration?", "cart"); !cart.empty()) cart_ = std::move(cart);
    if (const auto known = field_on(page, "/buy_confirm?", "customer"); !known.empty())
      customer_ = std::atoi(known.c_str());
  }

  int any_item() { return random_.between(1, population_.items); }
  int popular_item() { return book_popularity(population_).draw(random_); }

  int any_customer() {
    int mask = 1023;
    for (int limit = 10'000; population_.customers >= limit; limit *= 4) mask = 4 * mask + 3;
    return non_uniform(random_, mask, 1, population_.customers);
  }

  std::string any_subject() {
    static const Zipf popularity{subjects.size(), 0.9};
    return habits_.prefers_popular_subjects ? std::string{subjects[popularity.draw(random_) - 1]}
                                            : one_of(random_, subjects);
  }

  // TPC-W's server draws the item. Drawn here, it follows from the seed.
  std::string promotion() {
    const std::string item =
        fmt::format("?promo={}", habits_.is_offered_popular_books ? popular_item() : any_item());
    return habits_.asks_for_price_ranges ? fmt::format("{}&range={}", item, random_.between(5, 20)) : item;
  }

  // Within braces, the fields are drawn in their order.
  std::string new_address() {
    return form_of({{"street1", random_letters(random_, 15, 40)},
                    {"street2", random_letters(random_, 15, 40)},
                    {"city", random_letters(random_, 4, 30)},
                    {"state", random_letters(random_, 2, 20)},
                    {"zip", random_digits(random_, 5, 10)},
                    {"country", country_name(random_.between(1, country_count))}});
  }

  Wish plain(std::string_view) { return Request{}; }
  Wish with_promotion(std::string_view) { return Request{promotion()}; }

  Wish home(std::string_view) {
    const bool greets = !std::exchange(is_greeted_, true) && customer_ != 0;
    return Request{promotion() + (greets ? fmt::format("&customer={}", customer_) : "")};
  }

  Wish by_subject(std::string_view) {
    const std::string subject = any_subject();
    return Request{promotion() + "&subject=" + subject};
  }

  Wish product_detail(std::string_view page) {
    if (habits_.prefers_popular_books) {
      item_ = std::to_string(popular_item());
    } else {
      if (last_ != "product_detail") listed_ = links_on(page, "/product_detail?");
      if (listed_.empty()) return std::nullopt;
      item_ = link_field(listed_[random_.below(listed_.size())], "item");
    }
    return Request{"?item=" + item_};
  }

  Wish search_results(std::string_view) {
    const int mask = population_.items <= 1000 ? 63 : population_.items <= 10'000 ? 511 : 4095;
    const std::size_t kind = random_.below(3);
    const int last_word = kind == 0 ? population_.last_name_word() : population_.last_title_word();
    const std::string text =
        kind == 2 ? any_subject() : search_word(non_uniform(random_, mask, 0, last_word));
    return Request{
        fmt::format("{}&by={}&text={}", promotion(), std::array{"author", "title", "subject"}[kind], text)};
  }

  Wish shopping_cart(std::string_view page) {
    const std::string form = last_ == "product_detail"  ? "add=" + item_
                             : last_ == "shopping_cart" ? new_quantities(page)
                                                        : "";
    return Request{promotion() + (cart_.empty() ? "" : "&cart=" + cart_), form};
  }

  // A single line gets 1 to 10. Of several, some get 0 to 9.
  std::string new_quantities(std::string_view page) {
    constexpr std::string_view mark = " name=\"qty_";
    std::vector<std::string_view> names;
    for (auto at = page.find(mark); at != page.npos; at = page.find(mark, at + 1)) {
      const std::size_t start = page.find('"', at) + 1;
      names.push_back(page.substr(start, page.find('"', start) - start));
    }
    Fields fields;
    for (const std::string_view name : names) {
      if (names.size() == 1 || random_.below(2))
        fields.emplace_back(name, std::to_string(random_.below(10) + (names.size() == 1)));
    }
    return form_of(fields);
  }

  Wish customer_registration(std::string_view) {
    return cart_.empty() ? Wish{} : Request{fmt::format("?cart={}&customer={}", cart_, customer_)};
  }

  std::string login() const {
    return form_of({{"user", user_name(customer_)}, {"password", password(customer_)}});
  }

  Wish buy_request(std::string_view) {
    if (cart_.empty()) return std::nullopt;
    if (customer_ != 0) return Request{"?cart=" + cart_, login()};
    const std::string person = form_of({{"firstname", random_letters(random_, 8, 15)},
                                        {"lastname", random_letters(random_, 8, 15)},
                                        {"phone", random_digits(random_, 9, 16)},
                                        {"email", random_letters(random_, 8, 15) + "@example.org"},
                                        {"birthdate", fmt::format("{}-01-01", random_.between(1900, 1990))},
                                        {"data", random_letters(random_, 100, 500)}});
    return Request{"?cart=" + cart_, person + "&" + new_address()};
  }

  Wish buy_confirm(std::string_view page) {
    if (links_on(page, "/buy_confirm?").empty()) return std::nullopt;
    const std::string payment = form_of({{"card", one_of(random_, card_types)},
                                         {"number", random_digits(random_, 16, 16)},
                                         {"holder", random_letters(random_, 14, 30)},
                                         {"expiry", fmt::format("{}-01-01", random_.between(2007, 2010))},
                                         {"shipping", one_of(random_, shipping_types)}});
    return Request{fmt::format("?cart={}&customer={}", cart_, customer_),
                   random_.fraction() < 0.05 ? payment + "&" + new_address() : payment};
  }

  Wish order_display(std::string_view) {
    if (customer_ == 0) customer_ = any_customer();
    return Request{"", login()};
  }

  Wish admin_request(std::string_view) { return item_.empty() ? Wish{} : Request{"?item=" + item_}; }

  Wish admin_confirm(std::string_view) {
    if (item_.empty()) return std::nullopt;
    const int pictured = any_item();
    return Request{"?item=" + item_, form_of({{"cost", money(random_.between(100, 999'999))},
                                              {"image", fmt::format("image/{}.png", pictured)},
                                              {"thumbnail", fmt::format("thumbnail/{}.png", pictured)}})};
  }

  const Population& population_;
  const Habits& habits_;
  Random random_;
  int requests_left_ = 0;
  int customer_ = 0;  // Zero until a new one has registered.
  bool is_greeted_ = false;
  std::string cart_;
  std::string item_;
  std::vector<std::string> listed_;
  std::string_view last_;
};

const std::array<Shopper::Interaction, 14> Shopper::interactions{{
    {"home", &Shopper::home},
    {"new_products", &Shopper::by_subject},
    {"best_sellers", &Shopper::by_subject},
    {"product_detail", &Shopper::product_detail},
    {"search_request", &Shopper::with_promotion},
    {"search_results", &Shopper::search_results},
    {"shopping_cart", &Shopper::shopping_cart},
    {"customer_registration", &Shopper::customer_registration},
    {"buy_request", &Shopper::buy_request},
    {"buy_confirm", &Shopper::buy_confirm},
    {"order_inquiry", &Shopper::plain},
    {"order_display", &Shopper::order_display},
    {"admin_request", &Shopper::admin_request},
    {"admin_confirm", &Shopper::admin_confirm},
}};

std::unique_ptr<Visitor> make_shopper(const Graph&, std::string_view data_size, std::string_view habits,
                                      Random random) {
  return std::make_unique<Shopper>(find_named(populations, "data size", data_size),
                                   find_named(all_habits, "habits", habits), random);
}

}  // namespace

Workload workload() {
  return {.name = "tpcw",
          .interactions = names_in(Shopper::interactions),
          .data_sizes = names_in(populations),
          .mixes = {{"default", "shopping.toml"},
                    {"browsing", "browsing.toml"},
                    {"shopping", "shopping.toml"},
                    {"ordering", "ordering.toml"},
                    {"browsing-zipf-promotions", "browsing.toml", "", "zipf-promotions"},
                    {"shopping-zipf-promotions", "shopping.toml", "", "zipf-promotions"},
                    {"ordering-zipf-promotions", "ordering.toml", "", "zipf-promotions"},
                    {"browsing-standard", "browsing.toml", "", "standard"},
                    {"browsing-range", "browsing.toml", "", "range"},
                    {"browsing-skewed", "browsing.toml", "", "skewed"}},
          .make_visitor = make_shopper};
}

}  // namespace cbc::browsers::tpcw
