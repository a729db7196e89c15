#pragma once

#include <map>
#include <vector>

#include "testbed/sites/database.hpp"
#include "testbed/sites/rubbos/sql.hpp"

namespace cbc::sites::rubbos {

enum class Variant {
  php,      // A query for each set of replies, when the page comes to it.
  servlet,  // A query for each level of the tree, which is read whole. The site picks what it shows.
  filter,   // Likewise by levels, but the database picks.
};

// Which of a story's comments a page shows.
struct Thread {
  const Shelf& shelf;
  int story;
  int filter = 0;
  // 1 with the replies, 0 without.
  int display = 1;
  // The comment whose subtree it is, or 0 for the whole story. The PHP version ignores it.
  int root = 0;
};

// What a page shows under the comments of the top level.
enum class Below { nothing, headings, replies };

// In the order of their ids. Valid as long as their reader.
using Comments = std::vector<Row>;

// One page's way to a story's comments. But for the thread's root, every variant gives the same ones.
class CommentReader {
 public:
  CommentReader(Database& database, const Thread& thread, Variant variant)
      : database_{database}, thread_{thread}, variant_{variant} {}

  // Comes first. This and replies_to() leave out what is rated below the thread's filter, except its root.
  Task<Comments> top_level(Below below);
  Task<Comments> replies_to(Row parent);
  // Of any rating, and perhaps without their text.
  Task<Comments> headings_under(Row parent);

 private:
  Task<> read_levels_under_root(Below below);
  Task<Rows> query_level(const std::vector<int>& parents, bool only_headings);
  Comments keep(Rows rows);
  Comments passing_filter(int parent);

  Database& database_;
  const Thread& thread_;
  Variant variant_;
  std::vector<Rows> results_;
  std::map<int, Comments> by_parent_;
};

}  // namespace cbc::sites::rubbos
