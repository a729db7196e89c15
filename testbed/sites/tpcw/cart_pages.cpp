#include <charconv>
#include <cmath>

#include "emulated-browsers/tpcw/population.hpp"
#include "testbed/sites/tpcw/pages.hpp"

namespace cbc::sites::tpcw {
namespace {

using browsers::tpcw::money;

constexpr int most_of_a_book = 999;

struct Buyer {
  int id = 0;
  int discount = 0;
};

void add_address_fields(Html& page) {
  for (const char* const name : {"street1", "street2", "city", "state", "zip", "country"})
    page.add(markup::field, name, "");
}

Task<> add_to_cart(Visit& visit, int cart, int item) {
  const Rows lines = co_await visit.database.query(sql().cart_line, cart, item);
  if (lines.empty()) {
    co_await visit.database.query(sql().insert_cart_line, cart, item);
  } else {
    co_await visit.database.query(sql().set_cart_line, cart, item,
                                  std::min(lines[0].integer("scl_qty") + 1, most_of_a_book));
  }
}

Task<> change_cart(Visit& visit, int cart) {
  constexpr std::string_view quantity_of = "qty_";
  if (const int item = visit.form.optional_integer("add", 0, INT32_MAX))
    co_await add_to_cart(visit, cart, item);
  for (const std::string& name : visit.form.names_with(quantity_of)) {
    const std::string item = name.substr(quantity_of.size());
    if (const int quantity = visit.form.integer(name, 0, most_of_a_book)) {
      co_await visit.database.query(sql().set_cart_line, cart, item, quantity);
    } else {
      co_await visit.database.query(sql().delete_cart_line, cart, item);
    }
  }
  const Rows count = co_await visit.database.query(sql().count_cart_lines, cart);
  if (count[0].integer("lines") > 0) co_return;
  const Rows related = co_await visit.database.query(sql().first_related, promoted_item(visit.form));
  if (!related.empty()) co_await add_to_cart(visit, cart, related[0].integer("i_related1"));
}

// Nobody, if the name and password match no customer.
Task<Buyer> log_in(Visit& visit) {
  const Rows customers = co_await visit.database.query(sql().customer, visit.form.text("user"));
  if (customers.empty() || customers[0]["c_passwd"] != visit.form.text("password")) co_return Buyer{};
  const Buyer buyer{customers[0].integer("c_id"), customers[0].integer("c_discount")};
  co_await visit.database.query(sql().log_in, buyer.id);
  visit.page.add(markup::greeting, customers[0]["c_fname"], customers[0]["c_lname"]);
  co_return buyer;
}

Task<Buyer> register_customer(Visit& visit) {
  const Form& form = visit.form;
  co_await visit.database.query(sql().begin);
  const int address = co_await store_address(visit);
  const Rows ids = co_await visit.database.query(sql().next_customer);
  const Buyer buyer{ids[0].integer("id"), ids[0].integer("id") % 51};
  const std::string name = browsers::tpcw::user_name(buyer.id), password = browsers::tpcw::password(buyer.id);
  co_await visit.database.query(sql().insert_customer, buyer.id, name, password, form.text("firstname"),
                                form.text("lastname"), address, form.text("phone"), form.text("email"),
                                buyer.discount, form.text("birthdate"), form.text("data"));
  co_await visit.database.query(sql().commit);
  visit.page.add(markup::account, name);
  co_return buyer;
}

}  // namespace

std::int64_t cents_of(std::string_view amount) {
  double value = 0;
  const auto [rest, error] = std::from_chars(amount.data(), amount.data() + amount.size(), value);
  if (error != std::errc{} || rest != amount.data() + amount.size() || !(value >= 0 && value < 1e4))
    throw BadRequest{"a cost is a number from 0 to 9999.99"};
  return std::llround(value * 100);
}

// Tax is 8.25%, and shipping is 3.00 and 1.00 for each unit.
Bill::Bill(const Rows& cart, int discount_percent) {
  std::int64_t cents = 0, units = 0;
  for (int i = 0; i < cart.size(); ++i) {
    cents += cents_of(cart[i]["i_cost"]) * cart[i].integer("scl_qty");
    units += cart[i].integer("scl_qty");
  }
  cents = cents * (100 - discount_percent) / 100;
  const std::int64_t tax_cents = cents * 825 / 10'000;
  subtotal = money(cents);
  tax = money(tax_cents);
  total = money(cents + tax_cents + 300 + 100 * units);
}

void add_lines(Html& page, const Rows& lines, const char* quantity) {
  for (int i = 0; i < lines.size(); ++i)
    page.add(markup::line, lines[i][quantity], lines[i]["i_title"], lines[i]["i_cost"]);
}

Task<int> store_address(Visit& visit) {
  const Form& form = visit.form;
  const Rows countries = co_await visit.database.query(sql().country, form.text("country"));
  if (countries.empty()) throw BadRequest{"there is no such country; they are named Country1 to Country92"};
  const auto ask = [&](const Statement& statement) {
    return visit.database.query(statement, form.text("street1"), form.text("street2"), form.text("city"),
                                form.text("state"), form.text("zip"), countries[0]["co_id"]);
  };
  Rows addresses = co_await ask(sql().same_address);
  if (addresses.empty()) addresses = co_await ask(sql().insert_address);
  co_return addresses[0].integer("addr_id");
}

Task<> shopping_cart(Visit& visit) {
  int cart = visit.form.optional_integer("cart", 0, INT32_MAX);
  if (cart == 0) {
    const Rows carts = co_await visit.database.query(sql().new_cart);
    cart = carts[0].integer("sc_id");
  }
  co_await visit.database.query(sql().begin);
  co_await change_cart(visit, cart);
  const Rows stamped = co_await visit.database.query(sql().stamp_cart, cart);
  if (!stamped.changed_any())
    throw BadRequest{"there is no such cart; leave the field 'cart' out to get one"};
  const Rows lines = co_await visit.database.query(sql().cart, cart);
  co_await visit.database.query(sql().commit);
  co_await add_promotion(visit);
  visit.page.add(markup::cart_form, cart);
  for (int i = 0; i < lines.size(); ++i)
    visit.page.add(markup::cart_line, lines[i]["i_id"], lines[i]["scl_qty"], lines[i]["i_title"],
                   lines[i]["i_cost"]);
  visit.page.add(markup::end_form, "Refresh");
  visit.page.add(markup::checkout, cart);
}

Task<> customer_registration(Visit& visit) {
  const int cart = visit.form.integer("cart");
  Rows names;
  if (const int customer = visit.form.optional_integer("customer", 0, INT32_MAX))
    names = co_await visit.database.query(sql().user_name, customer);
  visit.page.add(markup::request_form, "Returning customer", cart);
  visit.page.add(markup::field, "user", names.empty() ? "" : names[0]["c_uname"]);
  visit.page.add(markup::field, "password", "");
  visit.page.add(markup::end_form, "Log in");
  visit.page.add(markup::request_form, "New customer", cart);
  for (const char* const name : {"firstname", "lastname", "phone", "email", "birthdate", "data"})
    visit.page.add(markup::field, name, "");
  add_address_fields(visit.page);
  visit.page.add(markup::end_form, "Register");
}

Task<> buy_request(Visit& visit) {
  const int cart = visit.form.integer("cart");
  const auto identify = visit.form.is_filled("user") ? log_in : register_customer;
  const Buyer buyer = co_await identify(visit);
  if (buyer.id == 0) co_return visit.page.add(markup::sorry, "no customer has that name and password");
  const Rows lines = co_await visit.database.query(sql().cart, cart);
  const Bill bill{lines, buyer.discount};
  add_lines(visit.page, lines, "scl_qty");
  visit.page.add(markup::bill, bill.subtotal, bill.tax, bill.total);
  visit.page.add(markup::confirm_form, cart, buyer.id);
  for (const char* const name : {"card", "number", "holder", "expiry", "shipping"})
    visit.page.add(markup::field, name, "");
  add_address_fields(visit.page);
  visit.page.add(markup::end_form, "Buy");
}

}  // namespace cbc::sites::tpcw
