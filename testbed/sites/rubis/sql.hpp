#pragma once

#include <fmt/format.h>

#include "emulated-browsers/calendar.hpp"
#include "testbed/sites/statements.hpp"

namespace cbc::sites::rubis {

// Every list has a total order, so that all architectures serve the same page.
struct Sql {
  Statements all;

  // The auctions' clock stands still, so that the data never ages. The servlets ask the database for the
  // time.
  Statement dated(std::string_view sql) {
    return all.add(fmt::format(fmt::runtime(sql), fmt::arg("today", browsers::timestamp(0, 0)),
                               fmt::arg("month_ago", browsers::timestamp(30, 0))));
  }

  Statement begin = all.add("BEGIN");
  Statement commit = all.add("COMMIT");

  Statement categories = all.add("SELECT name, id FROM categories ORDER BY id");
  Statement regions = all.add("SELECT name, id FROM regions ORDER BY id");
  Statement region_named = all.add("SELECT id FROM regions WHERE name = $1");

  Statement user = all.add("SELECT * FROM users WHERE id = $1");
  Statement user_named = all.add("SELECT * FROM users WHERE nickname = $1");
  Statement nickname = all.add("SELECT nickname FROM users WHERE id = $1");
  Statement login = all.add("SELECT id FROM users WHERE nickname = $1 AND password = $2");
  Statement user_rating = all.add("SELECT rating FROM users WHERE id = $1");
  Statement insert_user = all.add(
      "INSERT INTO users (firstname, lastname, nickname, password, email, rating, balance, creation_date, "
      "region) VALUES ($1, $2, $3, $4, $5, 0, 0, now(), $6) ON CONFLICT DO NOTHING");
  Statement rate_user = all.add("UPDATE users SET rating = rating + $2 WHERE id = $1");

  Statement comments_to = all.add("SELECT * FROM comments WHERE to_user_id = $1 ORDER BY id");
  Statement insert_comment = all.add(
      "INSERT INTO comments (from_user_id, to_user_id, item_id, rating, date, comment) "
      "VALUES ($1, $2, $3, $4, now(), $5)");

  Statement items_in_category = dated(
      "SELECT id, name, initial_price, max_bid, nb_of_bids, end_date FROM items "
      "WHERE category = $1 AND end_date > '{today}' ORDER BY end_date, id LIMIT 20 OFFSET $2");
  Statement items_in_region = dated(
      "SELECT i.id, i.name, i.initial_price, i.max_bid, i.nb_of_bids, i.end_date "
      "FROM items i JOIN users u ON u.id = i.seller "
      "WHERE i.category = $1 AND u.region = $2 AND i.end_date > '{today}' "
      "ORDER BY i.end_date, i.id LIMIT 20 OFFSET $3");
  Statement item = all.add("SELECT * FROM items WHERE id = $1");
  Statement old_item = all.add("SELECT * FROM old_items WHERE id = $1");
  Statement item_name = all.add("SELECT name FROM items WHERE id = $1");
  Statement old_item_name = all.add("SELECT name FROM old_items WHERE id = $1");
  Statement item_standing =
      all.add("SELECT initial_price, quantity, nb_of_bids, max_bid FROM items WHERE id = $1");
  // No index serves it, as in the original.
  Statement items_named = all.add("SELECT id FROM items WHERE name = $1 ORDER BY id DESC");
  Statement insert_item = all.add(
      "INSERT INTO items (name, description, initial_price, quantity, reserve_price, buy_now, nb_of_bids, "
      "max_bid, start_date, end_date, seller, category) VALUES ($1, $2, $3, $4, $5, $6, 0, 0, $7, $8, $9, "
      "$10)");

  Statement bids_on = all.add("SELECT * FROM bids WHERE item_id = $1 ORDER BY date DESC, id DESC");
  Statement highest_bid = all.add("SELECT max(bid) AS bid FROM bids WHERE item_id = $1");
  Statement highest_bids =
      all.add("SELECT bid, qty FROM bids WHERE item_id = $1 ORDER BY bid DESC, id LIMIT $2");
  Statement bid_count = all.add("SELECT count(*) AS bids FROM bids WHERE item_id = $1");
  Statement insert_bid = all.add(
      "INSERT INTO bids (user_id, item_id, qty, bid, max_bid, date) VALUES ($1, $2, $3, $4, $5, now())");
  // These two do their own arithmetic, since two customers can cross.
  Statement count_bid =
      all.add("UPDATE items SET nb_of_bids = nb_of_bids + 1, max_bid = greatest(max_bid, $2) WHERE id = $1");
  Statement take_from_item = dated(
      "UPDATE items SET quantity = quantity - $2, "
      "end_date = CASE WHEN quantity = $2 THEN '{today}' ELSE end_date END WHERE id = $1 AND quantity >= $2");
  Statement insert_purchase =
      all.add("INSERT INTO buy_now (buyer_id, item_id, qty, date) VALUES ($1, $2, $3, now())");

  Statement open_bids_of = dated(
      "SELECT b.item_id, max(b.max_bid) AS amount FROM bids b JOIN items i ON i.id = b.item_id "
      "WHERE b.user_id = $1 AND i.end_date > '{today}' GROUP BY b.item_id ORDER BY b.item_id");
  Statement ended_bids_of = dated(
      "SELECT b.item_id, max(b.max_bid) AS amount FROM bids b JOIN items i ON i.id = b.item_id "
      "WHERE b.user_id = $1 AND i.end_date > '{month_ago}' AND i.end_date <= '{today}' "
      "GROUP BY b.item_id ORDER BY b.item_id");
  Statement purchases_of = dated(
      "SELECT item_id, qty AS amount FROM buy_now WHERE buyer_id = $1 AND date > '{month_ago}' ORDER BY id");
  Statement open_sales_of =
      dated("SELECT * FROM items WHERE seller = $1 AND end_date > '{today}' ORDER BY id");
  Statement ended_sales_of = dated(
      "SELECT * FROM items WHERE seller = $1 AND end_date > '{month_ago}' AND end_date <= '{today}' ORDER BY "
      "id");
};

inline const Sql& sql() {
  static const Sql statements;
  return statements;
}

}  // namespace cbc::sites::rubis
