#pragma once

#include <deque>
#include <map>
#include <set>

#include "cbc-core/clock.hpp"
#include "cbc-core/origin/decoding.hpp"

namespace cbc::origin {

// A Commit is one committed transaction, as far as edges need to know it.
struct Commit {
  std::uint32_t xid = 0;
  cache::Position first_row = 0;
  cache::Position end = 0;
  std::vector<cache::Change> changes;
  std::set<TableName> tables;
  std::size_t image_bytes = 0;
  bool is_ours = false;  // It is one of our forced flushes.
  // It wrote a table or column that the catalog lacked, or the catalog has changed since it was read.
  bool defies_catalog = false;
};

// A ChangeStream puts a slot's messages together into commits, in their order and in bounded memory.
class ChangeStream {
 public:
  explicit ChangeStream(cache::Position start) : position_{start} {}

  // Appends to `commits` if the message ends one. Throws DatabaseError.
  void take(const StreamMessage& message, const sql::Catalog& catalog, std::deque<Commit>& commits,
            TimePoint now);

  // The changes of a commit get images up to this size. A copy of a table cannot follow one that has none.
  void allow_images(std::size_t bytes) { most_image_bytes_ = bytes; }

  // This concerns the transaction that is still being read.
  void on_catalog_changed() { open_.defies_catalog |= !open_.tables.empty(); }

  bool is_amid_large_commit() const { return open_rows_ > 1000; }
  // Every commit up to here has been handed out.
  cache::Position position() const { return position_; }
  TimePoint last_movement() const { return last_movement_; }

 private:
  void on_row(const RowEvent& event, const sql::Catalog& catalog);
  void add_change(const RowEvent& event, const sql::Relation& table);

  cache::Position position_;
  TimePoint last_movement_;
  std::size_t most_image_bytes_ = 0;
  Commit open_;
  std::size_t open_rows_ = 0;
  std::map<sql::Oid, std::size_t> rows_by_table_;
};

}  // namespace cbc::origin
