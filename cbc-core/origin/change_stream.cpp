#include "cbc-core/origin/change_stream.hpp"

#include <algorithm>
#include <utility>

#include "support/libpq.hpp"

namespace cbc::origin {
namespace {

// Past this, a transaction counts as a change to the whole table, so that memory stays bounded.
constexpr std::size_t most_rows_per_table = 1000;

}  // namespace

void ChangeStream::take(const StreamMessage& message, const sql::Catalog& catalog,
                        std::deque<Commit>& commits, TimePoint now) {
  const auto& [at, line] = message;
  if (line || at > position_) last_movement_ = now;
  if (!line) {
    position_ = std::max(position_, at);
    return;
  }
  const auto event = decode(*line);
  // The line holds row values, so it stays out of the log.
  if (!event) throw DatabaseError{"test_decoding sent a line in a form that this version does not know"};
  if (const auto* const row = std::get_if<RowEvent>(&*event)) {
    if (open_rows_++ == 0) open_.first_row = at;
    on_row(*row, catalog);
  }
  if (const auto* const emitted = std::get_if<MessageEvent>(&*event)) open_.is_ours = emitted->is_ours;
  if (const auto* const commit = std::get_if<CommitEvent>(&*event)) {
    open_.xid = commit->xid;
    open_.end = at;
    open_.is_ours &= open_.tables.empty();
    position_ = std::max(position_, at);
    commits.push_back(std::exchange(open_, {}));
    rows_by_table_.clear();
    open_rows_ = 0;
  }
}

void ChangeStream::on_row(const RowEvent& event, const sql::Catalog& catalog) {
  for (const auto& [schema, name] : event.tables) {
    const sql::Relation* const table = catalog.find(schema, name);
    open_.tables.emplace(schema, name);
    open_.defies_catalog |= !table || !fits(event, *table);
    if (!table) continue;
    const std::size_t count = ++rows_by_table_[table->oid];
    if (count <= most_rows_per_table) add_change(event, *table);
    if (count != most_rows_per_table + 1) continue;
    std::erase_if(open_.changes, [&](const cache::Change& change) { return change.table == table->oid; });
    open_.changes.push_back(cache::Change::of_whole_table(table->oid));
  }
}

void ChangeStream::add_change(const RowEvent& event, const sql::Relation& table) {
  cache::Change& change = open_.changes.emplace_back(change_of(event, table));
  if (open_.defies_catalog || open_.image_bytes >= most_image_bytes_) return;
  auto image = image_of(event, table);
  if (!image || open_.image_bytes + image->bytes() > most_image_bytes_) return;
  open_.image_bytes += image->bytes();
  change.image = std::move(image);
}

}  // namespace cbc::origin
