#include "testbed/sites/tpcw/bill.hpp"

#include <charconv>
#include <cmath>

#include "emulated-browsers/tpcw/population.hpp"
#include "testbed/sites/form.hpp"
#include "testbed/sites/tpcw/markup.hpp"

namespace cbc::sites::tpcw {

using browsers::tpcw::money;

std::int64_t cents_of(std::string_view amount) {
  double value = 0;
  const auto [rest, error] = std::from_chars(amount.data(), amount.data() + amount.size(), value);
  if (error != std::errc{} || rest != amount.data() + amount.size() || !(value >= 0 && value < 1e4))
    throw BadRequest{"a cost is a number from 0 to 9999.99"};
  return std::llround(value * 100);
}

Bill::Bill(const pq::Rows& cart, int discount_percent) {
  std::int64_t cents = 0, units = 0;
  for (const pq::Row line : cart) {
    cents += cents_of(line["i_cost"]) * line.integer("scl_qty");
    units += line.integer("scl_qty");
  }
  cents = cents * (100 - discount_percent) / 100;
  subtotal = money(cents);
  tax = money(tax_on(cents));
  total = money(total_of(cents, units));
}

void add_lines(Html& page, const pq::Rows& lines, const char* quantity) {
  for (const pq::Row line : lines) page.add(markup::line, line[quantity], line["i_title"], line["i_cost"]);
}

}  // namespace cbc::sites::tpcw
