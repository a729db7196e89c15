#pragma once

#include <array>

#include "testbed/sites/site.hpp"

namespace cbc::sites::rubis {

// As in RUBiS, there are no foreign keys. An id is unique across items and old_items. Money is in dollars.
inline constexpr const char* create_tables = R"(
CREATE TABLE categories (id integer NOT NULL, name varchar(50) NOT NULL);
CREATE TABLE regions (id integer NOT NULL, name varchar(25) NOT NULL);
CREATE TABLE users (
  id serial, firstname varchar(20) NOT NULL, lastname varchar(20) NOT NULL, nickname varchar(20) NOT NULL,
  password varchar(20) NOT NULL, email varchar(50) NOT NULL, rating integer NOT NULL,
  balance integer NOT NULL, creation_date timestamp NOT NULL, region integer NOT NULL);
CREATE TABLE items (
  id serial, name varchar(100) NOT NULL, description text NOT NULL, initial_price integer NOT NULL,
  quantity integer NOT NULL, reserve_price integer NOT NULL, buy_now integer NOT NULL,
  nb_of_bids integer NOT NULL, max_bid integer NOT NULL, start_date timestamp NOT NULL,
  end_date timestamp NOT NULL, seller integer NOT NULL, category integer NOT NULL);
CREATE TABLE old_items (LIKE items);
CREATE TABLE bids (
  id serial, user_id integer NOT NULL, item_id integer NOT NULL, qty integer NOT NULL, bid integer NOT NULL,
  max_bid integer NOT NULL, date timestamp NOT NULL);
CREATE TABLE comments (
  id serial, from_user_id integer NOT NULL, to_user_id integer NOT NULL, item_id integer NOT NULL,
  rating integer NOT NULL, date timestamp NOT NULL, comment text NOT NULL);
CREATE TABLE buy_now (
  id serial, buyer_id integer NOT NULL, item_id integer NOT NULL, qty integer NOT NULL,
  date timestamp NOT NULL);
)";

// After the rows, which is faster.
inline constexpr const char* create_indexes = R"(
ALTER TABLE categories ADD PRIMARY KEY (id);
ALTER TABLE regions ADD PRIMARY KEY (id);
ALTER TABLE users ADD PRIMARY KEY (id);
CREATE UNIQUE INDEX ON users (nickname);
CREATE INDEX ON users (region);
ALTER TABLE items ADD PRIMARY KEY (id);
CREATE INDEX ON items (seller);
CREATE INDEX ON items (category, end_date, id);
ALTER TABLE old_items ADD PRIMARY KEY (id);
ALTER TABLE bids ADD PRIMARY KEY (id);
CREATE INDEX ON bids (item_id);
CREATE INDEX ON bids (user_id);
ALTER TABLE comments ADD PRIMARY KEY (id);
CREATE INDEX ON comments (from_user_id);
CREATE INDEX ON comments (to_user_id);
CREATE INDEX ON comments (item_id);
ALTER TABLE buy_now ADD PRIMARY KEY (id);
CREATE INDEX ON buy_now (buyer_id);
CREATE INDEX ON buy_now (item_id);
SELECT setval('users_id_seq', max(id)) FROM users;
SELECT setval('items_id_seq', max(id)) FROM items;
SELECT setval('bids_id_seq', max(id)) FROM bids;
SELECT setval('comments_id_seq', max(id)) FROM comments;
)";

inline constexpr std::array invariants{
    Invariant{"items whose count or highest bid does not match their bids", R"(
SELECT count(*) FROM items
  FULL JOIN (SELECT item_id, count(*) AS made, max(bid) AS highest FROM bids GROUP BY 1) AS b ON item_id = id
WHERE (nb_of_bids, max_bid) IS DISTINCT FROM (coalesce(made, 0), coalesce(highest, 0)))"},
    Invariant{"users whose rating is not the sum of their comments", R"(
SELECT count(*) FROM users
  FULL JOIN (SELECT to_user_id, sum(rating) AS total FROM comments GROUP BY 1) AS c ON to_user_id = id
WHERE rating IS DISTINCT FROM coalesce(total, 0))"},
    Invariant{"items that are oversold, or sold out and still open", R"(
SELECT count(*) FROM items WHERE quantity < 0 OR (quantity = 0 AND end_date > '2006-01-31'))"},
};

}  // namespace cbc::sites::rubis
