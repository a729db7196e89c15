#pragma once

#include "testbed/sites/rubbos/sql.hpp"

// The statements of the servlet and filter variants: those of the PHP version, with every row that a page
// shows joined to its writer, and three more that read a level of a tree of comments.
namespace cbc::sites::rubbos {

struct ServletShelf {
  ServletShelf(Statements& statements, const Shelf& shelf) : all{statements}, php{shelf} {
    all.reword(php.story, joined("r.*", "stories", "WHERE r.id = $1"));
    all.reword(php.comment, joined("r.*", "comments", "WHERE r.id = $1"));
    all.reword(php.stories_of_day,
               joined("r.*", "stories", "WHERE r.date >= $1 AND r.date <= $2 " + newest_page(3)));
    all.reword(php.stories_by_title,
               joined("r.id, r.title, r.date", "stories", "WHERE r.title LIKE $1 " + newest_page(2)));
    all.reword(php.stories_by_nickname,
               joined("r.id, r.title, r.date", "stories", "WHERE u.nickname LIKE $1 " + newest_page(2)));
  }

  std::string joined(std::string_view columns, std::string_view table, std::string_view rest) const {
    return fmt::format("SELECT {}, u.nickname FROM {}{} r JOIN users u ON u.id = r.writer {}", columns,
                       php.old != 0 ? "old_" : "", table, rest);
  }

  static std::string newest_page(int offset_parameter) {
    return fmt::format("ORDER BY r.date DESC, r.id DESC LIMIT 20 OFFSET ${}", offset_parameter);
  }

  // The servlets reach a level by a self-join that grows with its depth. Statements are prepared in advance
  // and depth has no bound, so these take the ids of the level above, and return the same rows.
  Statement add_level(std::string_view columns, std::string_view condition) const {
    return all.add(
        joined(columns, "comments",
               fmt::format("WHERE r.story_id = $1 AND r.parent = ANY ($2){} ORDER BY r.id", condition)));
  }

  Statements& all;
  const Shelf& php;
  Statement level = add_level("r.*", "");
  Statement filtered_level = add_level("r.*", " AND r.rating >= $3");
  Statement level_headings = add_level("r.id, r.story_id, r.parent, r.subject, r.date", "");
};

struct ServletSql {
  ServletSql() {
    constexpr std::string_view newest_ten = "ORDER BY r.date DESC, r.id DESC LIMIT 10";
    const std::string page = ServletShelf::newest_page(2);
    all.reword(sql().newest_stories, current.joined("r.*", "stories", newest_ten));
    all.reword(sql().newest_submissions, current.joined("r.*", "submissions", newest_ten));
    all.reword(sql().stories_in_category, current.joined("r.*", "stories", "WHERE r.category = $1 " + page));
    all.reword(sql().old_comments_by_subject, old.joined("r.id, r.story_id, r.subject, r.date", "comments",
                                                         "WHERE r.subject LIKE $1 " + page));
    all.reword(
        sql().comments_by_subject,
        fmt::format("SELECT * FROM ({}) AS r {}",
                    current.joined("DISTINCT ON (r.story_id) r.id, r.story_id, r.subject, r.date", "comments",
                                   "WHERE r.subject LIKE $1 ORDER BY r.story_id, r.date DESC, r.id DESC"),
                    page));
  }

  Statements all = sql().all;
  ServletShelf current{all, sql().current};
  ServletShelf old{all, sql().old};
};

inline const ServletSql& servlet_sql() {
  static const ServletSql statements;
  return statements;
}

}  // namespace cbc::sites::rubbos
