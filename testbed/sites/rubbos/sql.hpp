#pragma once

#include <fmt/format.h>

#include "testbed/sites/statements.hpp"

namespace cbc::sites::rubbos {

// The statements that exist twice: for the last month's stories and comments, and for the old ones.
struct Shelf {
  Statements& all;
  // As links carry it: 1 for the old tables, else 0.
  int old;

  Statement add(std::string_view sql) {
    return all.add(fmt::format(fmt::runtime(sql), old != 0 ? "old_" : ""));
  }

  Statement story = add("SELECT * FROM {}stories WHERE id = $1");
  Statement stories_of_day =
      add("SELECT * FROM {}stories WHERE date >= $1 AND date <= $2 "
          "ORDER BY date DESC, id DESC LIMIT 20 OFFSET $3");
  Statement stories_by_title =
      add("SELECT id, title, date, writer FROM {}stories WHERE title LIKE $1 "
          "ORDER BY date DESC, id DESC LIMIT 20 OFFSET $2");
  Statement stories_by_nickname =
      add("SELECT s.id, s.title, s.date, s.writer FROM {}stories s JOIN users u ON u.id = s.writer "
          "WHERE u.nickname LIKE $1 ORDER BY s.date DESC, s.id DESC LIMIT 20 OFFSET $2");

  Statement comment = add("SELECT * FROM {}comments WHERE id = $1");
  Statement comment_parent = add("SELECT parent FROM {}comments WHERE id = $1");
  Statement comment_standing = add("SELECT writer, rating FROM {}comments WHERE id = $1");
  Statement comment_rating = add("SELECT rating FROM {}comments WHERE id = $1");
  Statement count_per_rating =
      add("SELECT rating, count(*) AS comments FROM {}comments WHERE story_id = $1 "
          "GROUP BY rating ORDER BY rating");
  Statement top_comments =
      add("SELECT * FROM {}comments WHERE story_id = $1 AND parent = 0 AND rating >= $2 ORDER BY id");
  Statement replies = add("SELECT * FROM {}comments WHERE parent = $1 AND rating >= $2 ORDER BY id");
  Statement reply_headings =
      add("SELECT id, story_id, subject, writer, date FROM {}comments WHERE parent = $1 ORDER BY id");

  Statement insert_comment =
      add("INSERT INTO {}comments (writer, story_id, parent, childs, rating, date, subject, comment) "
          "VALUES ($1, $2, $3, 0, 0, now(), $4, $5)");
  Statement count_reply = add("UPDATE {}comments SET childs = childs + 1 WHERE id = $1");
  // The bounds are checked here too, since two votes can cross.
  Statement rate_comment =
      add("UPDATE {}comments SET rating = rating + $2 WHERE id = $1 AND rating + $2 BETWEEN -1 AND 5");
};

struct Sql {
  Statements all;
  Shelf current{all, 0};
  Shelf old{all, 1};

  Statement categories = all.add("SELECT * FROM categories ORDER BY id");

  Statement nickname = all.add("SELECT nickname FROM users WHERE id = $1");
  Statement login = all.add("SELECT id, access FROM users WHERE nickname = $1 AND password = $2");
  Statement user_named = all.add("SELECT * FROM users WHERE nickname = $1");
  Statement user_rating = all.add("SELECT rating FROM users WHERE id = $1");
  Statement insert_user = all.add(
      "INSERT INTO users (firstname, lastname, nickname, password, email, rating, access, creation_date) "
      "VALUES ($1, $2, $3, $4, $5, 0, 0, now()) ON CONFLICT DO NOTHING");
  Statement rate_user = all.add("UPDATE users SET rating = rating + $2 WHERE id = $1");
  Statement log_vote = all.add(
      "INSERT INTO moderator_log (moderator_id, comment_id, rating, date) VALUES ($1, $2, $3, now())");

  Statement newest_stories = all.add("SELECT * FROM stories ORDER BY date DESC, id DESC LIMIT 10");
  Statement stories_in_category =
      all.add("SELECT * FROM stories WHERE category = $1 ORDER BY date DESC, id DESC LIMIT 20 OFFSET $2");
  Statement insert_story =
      all.add("INSERT INTO stories (title, body, date, writer, category) VALUES ($1, $2, now(), $3, $4)");
  Statement insert_accepted_story =
      all.add("INSERT INTO stories (title, body, date, writer, category) VALUES ($1, $2, $3, $4, $5)");

  Statement comments_by_subject = all.add(
      "SELECT * FROM (SELECT DISTINCT ON (story_id) id, story_id, subject, writer, date FROM comments "
      "WHERE subject LIKE $1 ORDER BY story_id, date DESC, id DESC) AS newest_of_each_story "
      "ORDER BY date DESC, id DESC LIMIT 20 OFFSET $2");
  Statement old_comments_by_subject = all.add(
      "SELECT id, story_id, subject, writer, date FROM old_comments WHERE subject LIKE $1 "
      "ORDER BY date DESC, id DESC LIMIT 20 OFFSET $2");

  Statement newest_submissions = all.add("SELECT * FROM submissions ORDER BY date DESC, id DESC LIMIT 10");
  Statement submission = all.add("SELECT * FROM submissions WHERE id = $1");
  Statement submission_exists = all.add("SELECT id FROM submissions WHERE id = $1");
  Statement insert_submission =
      all.add("INSERT INTO submissions (title, body, date, writer, category) VALUES ($1, $2, now(), $3, $4)");
  Statement delete_submission = all.add("DELETE FROM submissions WHERE id = $1");
};

inline const Sql& sql() {
  static const Sql statements;
  return statements;
}

}  // namespace cbc::sites::rubbos
