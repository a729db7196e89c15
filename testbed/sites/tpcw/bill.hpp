#pragma once

#include <cstdint>

#include "support/libpq.hpp"
#include "testbed/sites/html.hpp"

namespace cbc::sites::tpcw {

// Tax is 8.25%, and shipping is 3.00 and 1.00 for each unit.
constexpr std::int64_t tax_on(std::int64_t cents) { return cents * 825 / 10'000; }
constexpr std::int64_t total_of(std::int64_t cents, std::int64_t units) {
  return cents + tax_on(cents) + 300 + 100 * units;
}

// Throws BadRequest.
std::int64_t cents_of(std::string_view amount);

struct Bill {
  Bill(const pq::Rows& cart, int discount_percent);

  std::string subtotal;
  std::string tax;
  std::string total;
};

void add_lines(Html& page, const pq::Rows& lines, const char* quantity);

}  // namespace cbc::sites::tpcw
