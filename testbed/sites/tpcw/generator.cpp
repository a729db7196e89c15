#include "testbed/sites/tpcw/generator.hpp"

#include <algorithm>

#include "emulated-browsers/calendar.hpp"
#include "emulated-browsers/tpcw/population.hpp"
#include "support/named.hpp"
#include "testbed/sites/tpcw/bill.hpp"
#include "testbed/sites/tpcw/schema.hpp"

namespace cbc::sites::tpcw {
namespace {

using browsers::day_before_today;
using browsers::Random;
using namespace browsers::tpcw;
using std::to_string;

// The fields of a list in braces are drawn in their order, which those of a call are not.
using Fields = std::vector<std::string>;

constexpr int days_in_a_year = 365;
constexpr std::array<std::string_view, 5> bindings{"AUDIO", "HARDBACK", "LIMITED-EDITION", "PAPERBACK",
                                                   "USED"};
constexpr std::array<std::string_view, 4> statuses{"DENIED", "PENDING", "PROCESSING", "SHIPPED"};

class Generator {
 public:
  Generator(Loader& loader, const Population& population, Random random)
      : loader_{loader}, population_{population}, random_{random} {}

  void run() {
    loader_.execute(create_tables);
    fill("country", country_count, &Generator::country);
    fill("author", population_.authors(), &Generator::author);
    fill("item", population_.items, &Generator::item);
    fill("address", addresses(), &Generator::address);
    fill("customer", population_.customers, &Generator::customer);
    const int orders = population_.customers / 10 * 9;
    orders_.resize(orders + 1);
    fill("order_line", orders, &Generator::lines_of_order);
    fill("orders", orders, &Generator::order);
    fill("cc_xacts", orders, &Generator::payment);
    loader_.execute(create_indexes);
  }

 private:
  struct Order {
    int units = 0;
    int days_ago = 0;
    std::int64_t total = 0;
  };

  void fill(std::string_view table, int count, void (Generator::*write)(int id)) {
    loader_.copy(table, [&] {
      for (int id = 1; id <= count; ++id) (this->*write)(id);
    });
  }

  int addresses() const { return 2 * population_.customers; }
  std::string letters(int least, int most) { return random_letters(random_, least, most); }
  std::string number(int least, int most) { return to_string(random_.between(least, most)); }
  std::string years_ago(int least, int most) {
    return day_before_today(random_.between(least * days_in_a_year, most * days_in_a_year));
  }

  void country(int id) {
    loader_.row(Fields{to_string(id), country_name(id), money(random_.between(1, 99'999)), letters(3, 18)});
  }

  void author(int id) {
    loader_.row(Fields{to_string(id), letters(3, 20),
                       search_word(id % (population_.last_name_word() + 1)) + letters(0, 6), letters(1, 20),
                       years_ago(20, 200), letters(125, 500)});
  }

  void item(int id) {
    const int age = random_.between(6 * days_in_a_year, 76 * days_in_a_year),
              price = random_.between(100, 99'999);
    Fields fields{to_string(id),
                  search_word(id % (population_.last_title_word() + 1)) + letters(0, 46),
                  id <= population_.authors() ? to_string(id) : number(1, population_.authors()),
                  day_before_today(age),
                  letters(14, 60),
                  one_of(random_, subjects),
                  letters(100, 500)};
    for (const std::size_t first_related = fields.size(); fields.size() < first_related + 5;) {
      const std::string related = number(1, population_.items);
      if (std::find(fields.begin() + first_related, fields.end(), related) == fields.end())
        fields.push_back(related);
    }
    fields.insert(fields.end(),
                  {fmt::format("thumbnail/{}.png", id), fmt::format("image/{}.png", id), money(price),
                   money(price - price * random_.between(0, 50) / 100),
                   day_before_today(age - random_.between(1, 30)), to_string(first_stock(id)),
                   random_digits(random_, 13, 13), number(20, 9999), one_of(random_, bindings),
                   fmt::format("{}", fmt::join(Fields{number(1, 99), number(1, 99), number(1, 99)}, "x"))});
    loader_.row(fields);
  }

  void address(int id) {
    loader_.row(Fields{to_string(id), letters(15, 40), letters(15, 40), letters(4, 30), letters(2, 20),
                       random_digits(random_, 5, 10), number(1, country_count)});
  }

  void customer(int id) {
    const int joined = random_.between(1, 730);
    const std::string last_visit = day_before_today(random_.between(std::max(1, joined - 60), joined));
    loader_.row(Fields{to_string(id), user_name(id), password(id), letters(8, 15), letters(8, 15),
                       number(1, addresses()), random_digits(random_, 9, 16), password(id) + "@example.org",
                       day_before_today(joined), last_visit, last_visit + " 12:00", last_visit + " 14:00",
                       number(0, 50), "0", money(random_.between(0, 99'999)), years_ago(18, 100),
                       letters(100, 500)});
  }

  void lines_of_order(int id) {
    for (int line = 1, count = random_.between(1, 5); line <= count; ++line) {
      const int quantity = random_.between(1, 300);
      orders_[id].units += quantity;
      loader_.row(Fields{to_string(id), to_string(line), number(1, population_.items), to_string(quantity),
                         number(0, 30), letters(20, 100)});
    }
  }

  // Higher ids are later, since best sellers are counted over the highest.
  void order(int id) {
    Order& planned = orders_[id];
    const int subtotal = random_.between(1000, 999'999);
    planned.days_ago = 60 - 60 * (id - 1) / static_cast<int>(orders_.size());
    planned.total = total_of(subtotal, planned.units);
    loader_.row(Fields{to_string(id), number(1, population_.customers), day_before_today(planned.days_ago),
                       money(subtotal), money(tax_on(subtotal)), money(planned.total),
                       one_of(random_, shipping_types),
                       day_before_today(planned.days_ago - random_.between(0, 7)), number(1, addresses()),
                       number(1, addresses()), one_of(random_, statuses)});
  }

  void payment(int id) {
    loader_.row(Fields{to_string(id), one_of(random_, card_types), random_digits(random_, 16, 16),
                       letters(14, 30), day_before_today(-random_.between(10, 730)), letters(15, 15),
                       money(orders_[id].total), day_before_today(orders_[id].days_ago),
                       number(1, country_count)});
  }

  Loader& loader_;
  const Population& population_;
  Random random_;
  std::vector<Order> orders_;
};

}  // namespace

void generate(Loader& loader, std::string_view data_size, std::uint64_t seed) {
  Generator{loader, find_named(populations, "data size", data_size), Random{seed}}.run();
}

}  // namespace cbc::sites::tpcw
