#pragma once

#include <fmt/format.h>

#include "testbed/sites/statements.hpp"

namespace cbc::sites::tpcw {

// Every list has a total order, so that all architectures serve the same page.
struct Sql {
  Statements all;

  Statement books_where(std::string_view condition) {
    return all.add(fmt::format(
        "SELECT * FROM item JOIN author ON a_id = i_a_id WHERE {} ORDER BY i_title, i_id LIMIT 50",
        condition));
  }

  Statement begin = all.add("BEGIN");
  Statement commit = all.add("COMMIT");

  Statement related_items = all.add(
      "SELECT j.i_id, j.i_thumbnail FROM item i, item j WHERE i.i_id = $1 "
      "AND j.i_id IN (i.i_related1, i.i_related2, i.i_related3, i.i_related4, i.i_related5) ORDER BY j.i_id");
  Statement cost = all.add("SELECT i_cost FROM item WHERE i_id = $1");
  Statement items_by_cost = all.add(
      "SELECT i_id, i_thumbnail FROM item WHERE i_cost BETWEEN $1 AND $2 ORDER BY i_cost, i_id LIMIT 10");
  Statement book = all.add("SELECT * FROM item JOIN author ON a_id = i_a_id WHERE i_id = $1");
  Statement new_products = all.add(
      "SELECT i_id, i_title, a_fname, a_lname FROM item JOIN author ON a_id = i_a_id WHERE i_subject = $1 "
      "ORDER BY i_pub_date DESC, i_title, i_id LIMIT 50");
  Statement best_sellers = all.add(
      "SELECT i_id, i_title, a_fname, a_lname FROM item JOIN author ON a_id = i_a_id JOIN order_line ON "
      "ol_i_id = i_id "
      "WHERE i_subject = $1 AND ol_o_id > (SELECT max(o_id) FROM orders) - 3333 "
      "GROUP BY i_id, a_id ORDER BY sum(ol_qty) DESC, i_id LIMIT 50");
  Statement books_by_subject = books_where("i_subject = $1");
  Statement books_by_title = books_where("i_title LIKE $1");
  Statement books_by_author = books_where("a_lname LIKE $1");

  Statement edit_item = all.add(
      "UPDATE item SET i_cost = $2, i_image = $3, i_thumbnail = $4, i_pub_date = current_date WHERE i_id = "
      "$1");
  Statement also_bought = all.add(
      "SELECT ol_i_id FROM orders JOIN order_line ON ol_o_id = o_id WHERE ol_i_id <> $1 AND o_c_id IN ("
      "SELECT o_c_id FROM orders JOIN order_line ON ol_o_id = o_id "
      "WHERE ol_i_id = $1 AND o_id > (SELECT max(o_id) FROM orders) - 10000) "
      "GROUP BY ol_i_id ORDER BY sum(ol_qty) DESC, ol_i_id LIMIT 5");
  Statement relate_item = all.add(
      "UPDATE item SET i_related1 = $2, i_related2 = $3, i_related3 = $4, i_related4 = $5, i_related5 = $6 "
      "WHERE i_id = $1");

  Statement new_cart = all.add("INSERT INTO shopping_cart (sc_time) VALUES (now()) RETURNING sc_id");
  Statement stamp_cart = all.add("UPDATE shopping_cart SET sc_time = now() WHERE sc_id = $1");
  Statement cart_line =
      all.add("SELECT scl_qty FROM shopping_cart_line WHERE scl_sc_id = $1 AND scl_i_id = $2");
  Statement count_cart_lines =
      all.add("SELECT count(*) AS lines FROM shopping_cart_line WHERE scl_sc_id = $1");
  Statement first_related = all.add("SELECT i_related1 FROM item WHERE i_id = $1");
  Statement insert_cart_line =
      all.add("INSERT INTO shopping_cart_line VALUES ($1, $2, 1) ON CONFLICT DO NOTHING");
  Statement set_cart_line =
      all.add("UPDATE shopping_cart_line SET scl_qty = $3 WHERE scl_sc_id = $1 AND scl_i_id = $2");
  Statement delete_cart_line =
      all.add("DELETE FROM shopping_cart_line WHERE scl_sc_id = $1 AND scl_i_id = $2");
  Statement empty_cart = all.add("DELETE FROM shopping_cart_line WHERE scl_sc_id = $1");
  // Buyers lock items in this order, and so cannot deadlock.
  Statement cart = all.add(
      "SELECT * FROM shopping_cart_line JOIN item ON i_id = scl_i_id WHERE scl_sc_id = $1 ORDER BY i_id");

  Statement customer_name = all.add("SELECT c_fname, c_lname FROM customer WHERE c_id = $1");
  Statement user_name = all.add("SELECT c_uname FROM customer WHERE c_id = $1");
  Statement password = all.add("SELECT c_passwd FROM customer WHERE c_uname = $1");
  Statement discount = all.add("SELECT c_discount FROM customer WHERE c_id = $1");
  Statement customers_address = all.add("SELECT c_addr_id FROM customer WHERE c_id = $1");
  Statement customer = all.add(
      "SELECT * FROM customer JOIN address ON addr_id = c_addr_id JOIN country ON co_id = addr_co_id WHERE "
      "c_uname = $1");
  Statement log_in = all.add(
      "UPDATE customer SET c_login = now(), c_expiration = now() + interval '2 hours' WHERE c_id = $1");
  Statement next_customer = all.add("SELECT nextval('customer_c_id_seq') AS id");
  Statement insert_customer = all.add(
      "INSERT INTO customer VALUES ($1, $2, $3, $4, $5, $6, $7, $8, current_date, current_date, now(), "
      "now() + interval '2 hours', $9, 0, 0, $10, $11)");

  Statement country = all.add("SELECT co_id FROM country WHERE co_name = $1");
  Statement same_address = all.add(
      "SELECT addr_id FROM address WHERE addr_street1 = $1 AND addr_street2 = $2 AND addr_city = $3 "
      "AND addr_state = $4 AND addr_zip = $5 AND addr_co_id = $6 ORDER BY addr_id");
  Statement insert_address =
      all.add("INSERT INTO address VALUES (DEFAULT, $1, $2, $3, $4, $5, $6) RETURNING addr_id");

  Statement insert_order = all.add(
      "INSERT INTO orders VALUES (DEFAULT, $1, current_date, $2, $3, $4, $5, current_date + 3, $6, $7, "
      "'PENDING') RETURNING o_id");
  Statement insert_order_line = all.add("INSERT INTO order_line VALUES ($1, $2, $3, $4, $5, '')");
  Statement stock = all.add("SELECT i_stock FROM item WHERE i_id = $1");
  // Not from what was read, since two sales can cross.
  Statement take_from_stock =
      all.add("UPDATE item SET i_stock = 10 + ((i_stock - 10 - $2) % 21 + 21) % 21 WHERE i_id = $1");
  Statement insert_payment = all.add(
      "INSERT INTO cc_xacts VALUES ($1, $2, $3, $4, $5, '', $6, current_date, (SELECT addr_co_id FROM "
      "address WHERE addr_id = $7))");

  Statement latest_order = all.add(
      "SELECT o_id FROM customer JOIN orders ON o_c_id = c_id WHERE c_uname = $1 ORDER BY o_date DESC, o_id "
      "DESC LIMIT 1");
  Statement order = all.add(
      "SELECT o_id, o_date, o_sub_total, o_tax, o_total, o_ship_type, o_ship_date, o_status, c_fname, "
      "c_lname, c_phone, "
      "c_email, cx_type, b.addr_street1 AS bill_street, b.addr_city AS bill_city, bc.co_name AS "
      "bill_country, "
      "s.addr_street1 AS ship_street, s.addr_city AS ship_city, sc.co_name AS ship_country "
      "FROM orders JOIN customer ON c_id = o_c_id JOIN cc_xacts ON cx_o_id = o_id "
      "JOIN address b ON b.addr_id = o_bill_addr_id JOIN country bc ON bc.co_id = b.addr_co_id "
      "JOIN address s ON s.addr_id = o_ship_addr_id JOIN country sc ON sc.co_id = s.addr_co_id WHERE o_id = "
      "$1");
  Statement order_lines =
      all.add("SELECT * FROM order_line JOIN item ON i_id = ol_i_id WHERE ol_o_id = $1 ORDER BY ol_id");
};

inline const Sql& sql() {
  static const Sql statements;
  return statements;
}

}  // namespace cbc::sites::tpcw
