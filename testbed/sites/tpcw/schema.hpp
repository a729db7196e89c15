#pragma once

#include <array>

#include "testbed/sites/site.hpp"

namespace cbc::sites::tpcw {

// As in the Wisconsin implementation, there are no foreign keys. New ids come from sequences, so that any
// number of sites can share the database.
inline constexpr const char* create_tables = R"(
CREATE TABLE country (
  co_id integer NOT NULL, co_name varchar(50) NOT NULL, co_exchange float8 NOT NULL, co_currency varchar(18) NOT NULL);
CREATE TABLE author (
  a_id integer NOT NULL, a_fname varchar(20) NOT NULL, a_lname varchar(20) NOT NULL, a_mname varchar(20) NOT NULL,
  a_dob date NOT NULL, a_bio varchar(500) NOT NULL);
CREATE TABLE item (
  i_id integer NOT NULL, i_title varchar(60) NOT NULL, i_a_id integer NOT NULL, i_pub_date date NOT NULL,
  i_publisher varchar(60) NOT NULL, i_subject varchar(60) NOT NULL, i_desc varchar(500) NOT NULL,
  i_related1 integer NOT NULL, i_related2 integer NOT NULL, i_related3 integer NOT NULL,
  i_related4 integer NOT NULL, i_related5 integer NOT NULL, i_thumbnail varchar(40) NOT NULL,
  i_image varchar(40) NOT NULL, i_srp numeric(15, 2) NOT NULL, i_cost numeric(15, 2) NOT NULL, i_avail date NOT NULL,
  i_stock integer NOT NULL, i_isbn varchar(13) NOT NULL, i_page integer NOT NULL, i_backing varchar(15) NOT NULL,
  i_dimensions varchar(25) NOT NULL);
CREATE TABLE address (
  addr_id serial, addr_street1 varchar(40) NOT NULL, addr_street2 varchar(40) NOT NULL,
  addr_city varchar(30) NOT NULL, addr_state varchar(20) NOT NULL, addr_zip varchar(10) NOT NULL,
  addr_co_id integer NOT NULL);
CREATE TABLE customer (
  c_id serial, c_uname varchar(20) NOT NULL, c_passwd varchar(20) NOT NULL, c_fname varchar(17) NOT NULL,
  c_lname varchar(17) NOT NULL, c_addr_id integer NOT NULL, c_phone varchar(18) NOT NULL,
  c_email varchar(50) NOT NULL, c_since date NOT NULL, c_last_login date NOT NULL, c_login timestamp NOT NULL,
  c_expiration timestamp NOT NULL, c_discount integer NOT NULL, c_balance numeric(15, 2) NOT NULL,
  c_ytd_pmt numeric(15, 2) NOT NULL, c_birthdate date NOT NULL, c_data varchar(500) NOT NULL);
CREATE TABLE orders (
  o_id serial, o_c_id integer NOT NULL, o_date date NOT NULL, o_sub_total numeric(15, 2) NOT NULL,
  o_tax numeric(15, 2) NOT NULL, o_total numeric(15, 2) NOT NULL, o_ship_type varchar(10) NOT NULL,
  o_ship_date date NOT NULL, o_bill_addr_id integer NOT NULL, o_ship_addr_id integer NOT NULL,
  o_status varchar(15) NOT NULL);
CREATE TABLE order_line (
  ol_o_id integer NOT NULL, ol_id integer NOT NULL, ol_i_id integer NOT NULL, ol_qty integer NOT NULL,
  ol_discount integer NOT NULL, ol_comments varchar(110) NOT NULL);
CREATE TABLE cc_xacts (
  cx_o_id integer NOT NULL, cx_type varchar(10) NOT NULL, cx_num varchar(20) NOT NULL, cx_name varchar(30) NOT NULL,
  cx_expire date NOT NULL, cx_auth_id varchar(15) NOT NULL, cx_xact_amt numeric(15, 2) NOT NULL,
  cx_xact_date date NOT NULL, cx_co_id integer NOT NULL);
CREATE TABLE shopping_cart (sc_id serial PRIMARY KEY, sc_time timestamp NOT NULL);
CREATE TABLE shopping_cart_line (
  scl_sc_id integer, scl_i_id integer, scl_qty integer NOT NULL, PRIMARY KEY (scl_sc_id, scl_i_id));
)";

// After the rows, which is faster. text_pattern_ops lets LIKE 'prefix%' use an index under any collation.
inline constexpr const char* create_indexes = R"(
ALTER TABLE country ADD PRIMARY KEY (co_id);
CREATE INDEX ON country (co_name);
ALTER TABLE author ADD PRIMARY KEY (a_id);
CREATE INDEX ON author (a_lname text_pattern_ops);
ALTER TABLE item ADD PRIMARY KEY (i_id);
CREATE INDEX ON item (i_title text_pattern_ops);
CREATE INDEX ON item (i_subject);
CREATE INDEX ON item (i_a_id);
ALTER TABLE address ADD PRIMARY KEY (addr_id);
CREATE INDEX ON address (addr_co_id);
CREATE INDEX ON address (addr_zip);
ALTER TABLE customer ADD PRIMARY KEY (c_id);
CREATE INDEX ON customer (c_addr_id);
CREATE UNIQUE INDEX ON customer (c_uname);
ALTER TABLE orders ADD PRIMARY KEY (o_id);
CREATE INDEX ON orders (o_c_id);
ALTER TABLE order_line ADD PRIMARY KEY (ol_o_id, ol_id);
CREATE INDEX ON order_line (ol_i_id);
ALTER TABLE cc_xacts ADD PRIMARY KEY (cx_o_id);
CREATE INDEX ON shopping_cart_line (scl_i_id);
SELECT setval('address_addr_id_seq', max(addr_id)) FROM address;
SELECT setval('customer_c_id_seq', max(c_id)) FROM customer;
SELECT setval('orders_o_id_seq', max(o_id)) FROM orders;
)";

// A shelf is refilled by 21 when it would fall below 10. The stock that an item starts with follows from its
// id, so that every sale since can be accounted for.
inline int first_stock(int item) { return 10 + item % 21; }

inline constexpr std::array invariants{
    Invariant{"orders whose lines are not numbered from 1 without a gap", R"(
SELECT count(*) FROM orders FULL JOIN (SELECT ol_o_id, min(ol_id) = 1 AND max(ol_id) = count(*) AS is_whole
  FROM order_line GROUP BY 1) AS lines ON ol_o_id = o_id WHERE o_id IS NULL OR is_whole IS NOT TRUE)"},
    Invariant{"orders without a card payment of their total", R"(
SELECT count(*) FROM orders FULL JOIN cc_xacts ON cx_o_id = o_id WHERE cx_xact_amt IS DISTINCT FROM o_total)"},
    Invariant{"orders whose total is not the subtotal, the tax and the shipping of their lines", R"(
SELECT count(*) FROM orders JOIN (SELECT ol_o_id, sum(ol_qty) AS units FROM order_line GROUP BY 1) AS lines
  ON ol_o_id = o_id WHERE o_total <> o_sub_total + o_tax + 3 + units)"},
    Invariant{"orders whose customer or address is missing", R"(
SELECT count(*) FROM orders LEFT JOIN customer ON c_id = o_c_id LEFT JOIN address b ON b.addr_id = o_bill_addr_id
  LEFT JOIN address s ON s.addr_id = o_ship_addr_id WHERE c_id IS NULL OR b.addr_id IS NULL OR s.addr_id IS NULL)"},
    Invariant{"items whose stock does not match their sales", R"(
SELECT count(*) FROM item FULL JOIN (SELECT ol_i_id, sum(ol_qty) AS sold FROM order_line JOIN orders ON o_id = ol_o_id
  WHERE o_date > '2006-01-31' GROUP BY 1) AS sales ON ol_i_id = i_id
WHERE i_id IS NULL OR i_stock NOT BETWEEN 10 AND 30 OR (i_stock - 10 + coalesce(sold, 0) - i_id) % 21 <> 0)"},
};

}  // namespace cbc::sites::tpcw
