#pragma once

namespace cbc::sites::rubbos {

// As in RUBBoS, there are no foreign keys. An id is unique across a table and its old_ twin.
inline constexpr const char* create_tables = R"(
CREATE TABLE categories (
  id integer NOT NULL,
  name varchar(50) NOT NULL);
CREATE TABLE users (
  id serial,
  firstname varchar(20) NOT NULL,
  lastname varchar(20) NOT NULL,
  nickname varchar(20) NOT NULL,
  password varchar(20) NOT NULL,
  email varchar(50) NOT NULL,
  rating integer NOT NULL,
  access integer NOT NULL,
  creation_date timestamp NOT NULL);
CREATE TABLE stories (
  id serial,
  title varchar(100) NOT NULL,
  body text NOT NULL,
  date timestamp NOT NULL,
  writer integer NOT NULL,
  category integer NOT NULL);
CREATE TABLE old_stories (LIKE stories);
CREATE TABLE submissions (
  id serial,
  title varchar(100) NOT NULL,
  body text NOT NULL,
  date timestamp NOT NULL,
  writer integer NOT NULL,
  category integer NOT NULL);
CREATE TABLE comments (
  id serial,
  writer integer NOT NULL,
  story_id integer NOT NULL,
  parent integer NOT NULL,
  childs integer NOT NULL,
  rating integer NOT NULL,
  date timestamp NOT NULL,
  subject varchar(100) NOT NULL,
  comment text NOT NULL);
CREATE TABLE old_comments (LIKE comments INCLUDING DEFAULTS);
CREATE TABLE moderator_log (
  id serial,
  moderator_id integer NOT NULL,
  comment_id integer NOT NULL,
  rating integer NOT NULL,
  date timestamp NOT NULL);
)";

// After the rows, which is faster. text_pattern_ops lets LIKE 'prefix%' use an index under any collation.
inline constexpr const char* create_indexes = R"(
ALTER TABLE categories ADD PRIMARY KEY (id);
ALTER TABLE users ADD PRIMARY KEY (id);
CREATE UNIQUE INDEX ON users (nickname text_pattern_ops);
ALTER TABLE submissions ADD PRIMARY KEY (id);
CREATE INDEX ON submissions (date, id);
ALTER TABLE moderator_log ADD PRIMARY KEY (id);
CREATE INDEX ON moderator_log (comment_id);
CREATE INDEX ON stories (category, date, id);
)";

// Takes the tables' prefix: nothing, or "old_".
inline constexpr const char* create_shelf_indexes = R"(
ALTER TABLE {0}stories ADD PRIMARY KEY (id);
CREATE INDEX ON {0}stories (date, id);
CREATE INDEX ON {0}stories (writer);
CREATE INDEX ON {0}stories (title text_pattern_ops);
ALTER TABLE {0}comments ADD PRIMARY KEY (id);
CREATE INDEX ON {0}comments (story_id);
CREATE INDEX ON {0}comments (parent);
CREATE INDEX ON {0}comments (subject text_pattern_ops);
)";

inline constexpr const char* advance_sequences = R"(
SELECT setval('users_id_seq', max(id)) FROM users;
SELECT setval('stories_id_seq', max(id)) FROM stories;
SELECT setval('submissions_id_seq', max(id)) FROM submissions;
SELECT setval('comments_id_seq', max(id)) FROM comments;
)";

}  // namespace cbc::sites::rubbos
