#pragma once

#include <deque>
#include <map>
#include <set>

#include "cbc-core/database/database.hpp"
#include "cbc-core/origin/decoding.hpp"

namespace cbc::origin {

struct Commit {
  std::uint32_t xid = 0;
  cache::Position end = 0;
  std::vector<cache::Change> changes;
  std::set<TableName> tables;
  std::size_t image_bytes = 0;
  bool is_ours = false;  // One of our forced flushes.
  // It wrote a table or column that the catalog lacked, or the catalog has changed since it was read.
  bool defies_catalog = false;
};

// Committed transactions, in order, from a temporary slot: it goes with the connection, and keeps no WAL.
class ChangeStream {
 public:
  // Waits, as creating a slot does, for the transactions that are now writing.
  ChangeStream(const std::string& connection_string, const std::atomic<bool>& stopping);

  // Takes what has arrived, up to a limit. Returns whether there may be more.
  bool read(const sql::Catalog& catalog, std::deque<Commit>& commits, TimePoint now);

  // The changes of a commit get images up to this size. A copy of a table cannot follow one that has none.
  void allow_images(std::size_t bytes) { most_image_bytes_ = bytes; }

  // For the transaction that is still being read.
  void on_catalog_changed() { open_.defies_catalog |= !open_.tables.empty(); }

  bool is_amid_large_commit() const { return open_rows_ > 1000; }
  int socket() const { return PQsocket(database_.handle()); }
  // Every commit up to here has been handed out.
  cache::Position position() const { return position_; }
  TimePoint last_movement() const { return last_movement_; }

 private:
  void on_line(std::string_view line, cache::Position at, const sql::Catalog& catalog,
               std::deque<Commit>& commits);
  void on_row(const RowEvent& event, const sql::Catalog& catalog);
  void add_change(const RowEvent& event, const sql::Relation& table);
  void acknowledge(TimePoint now);

  Database database_;
  cache::Position position_ = 0;
  TimePoint last_movement_;
  TimePoint acknowledged_at_;
  std::size_t most_image_bytes_ = 0;
  Commit open_;
  std::size_t open_rows_ = 0;
  std::map<sql::Oid, std::size_t> rows_by_table_;
};

cache::Position parse_position(const std::string& lsn);

}  // namespace cbc::origin
