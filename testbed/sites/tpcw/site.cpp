#include "testbed/sites/tpcw/site.hpp"

#include "emulated-browsers/tpcw/population.hpp"
#include "support/named.hpp"
#include "testbed/sites/tpcw/generator.hpp"
#include "testbed/sites/tpcw/pages.hpp"
#include "testbed/sites/tpcw/schema.hpp"

namespace cbc::sites::tpcw {
namespace {

constexpr std::array<Route, 14> store_routes{{
    {"home", "Home", home},
    {"new_products", "New books", new_products},
    {"best_sellers", "Best sellers", best_sellers},
    {"product_detail", "Book", product_detail},
    {"search_request", "Search", search_request},
    {"search_results", "Search results", search_results},
    {"shopping_cart", "Your cart", shopping_cart, Method::post},
    {"customer_registration", "Who is buying?", customer_registration},
    {"buy_request", "Payment", buy_request, Method::post},
    {"buy_confirm", "Your purchase", buy_confirm, Method::post},
    {"order_inquiry", "Find your order", order_inquiry},
    {"order_display", "Your last order", order_display, Method::post},
    {"admin_request", "Edit a book", admin_request},
    {"admin_confirm", "Edited", admin_confirm, Method::post},
}};

}  // namespace

Site site() {
  return {.name = "tpcw",
          .routes = {store_routes.begin(), store_routes.end()},
          .header = markup::header,
          .footer = markup::footer,
          .statements = sql().all,
          .data_sizes = names_in(browsers::tpcw::populations),
          .generate = generate,
          .invariants = invariants};
}

}  // namespace cbc::sites::tpcw
