#include "cbc-core/origin/change_stream.hpp"

#include <fmt/format.h>

#include <utility>

#include "cbc-core/wire/message.hpp"

namespace cbc::origin {
namespace {

// Past this, a transaction counts as a change to the whole table, so that memory stays bounded.
constexpr std::size_t most_rows_per_table = 1000;
constexpr int most_messages_per_read = 2000;

}  // namespace

cache::Position parse_position(const std::string& lsn) {
  char* low = nullptr;
  const cache::Position high = std::strtoull(lsn.c_str(), &low, 16);
  return *low == '/' ? high << 32 | std::strtoull(low + 1, nullptr, 16) : 0;
}

ChangeStream::ChangeStream(const std::string& connection_string, const std::atomic<bool>& stopping)
    : database_{connection_string, Database::Use::replication, stopping} {
  // If this process hangs, the server drops the slot after that long.
  const std::string slot =
      database_.query("SET wal_sender_timeout = '30s'; SELECT 'cbc_proxy_' || pg_backend_pid()")
          .at(0)
          .text.at(0);
  const auto created = database_.query(
      fmt::format("CREATE_REPLICATION_SLOT {} TEMPORARY LOGICAL test_decoding NOEXPORT_SNAPSHOT", slot),
      std::chrono::hours{24});
  position_ = parse_position(created.at(0).text.at(1));
  database_.query(fmt::format("START_REPLICATION SLOT {} LOGICAL 0/0", slot));
}

bool ChangeStream::read(const sql::Catalog& catalog, std::deque<Commit>& commits, TimePoint now) {
  if (!PQconsumeInput(database_.handle())) database_.fail();
  bool was_asked = false;
  int count = 0;
  for (; count < most_messages_per_read; ++count) {
    char* bytes = nullptr;
    const int size = PQgetCopyData(database_.handle(), &bytes, 1);
    const std::unique_ptr<char, void (*)(void*)> owner{bytes, PQfreemem};
    if (size == 0) break;
    if (size == -1) PQclear(PQgetResult(database_.handle()));
    if (size < 0) database_.fail();
    wire::Reader message{{bytes, static_cast<std::size_t>(size)}};
    const char type = message.int8();
    const cache::Position at = message.int64();
    if (type == 'w' || at > position_) last_movement_ = now;
    if (type == 'w') {
      message.bytes(16);
      on_line(message.rest(), at, catalog, commits);
    } else {
      position_ = std::max(position_, at);
      was_asked = true;
    }
  }
  if (was_asked || now - acknowledged_at_ > std::chrono::seconds{1}) acknowledge(now);
  // TLS may hold more that the socket does not show.
  return count > 0;
}

void ChangeStream::on_line(std::string_view line, cache::Position at, const sql::Catalog& catalog,
                           std::deque<Commit>& commits) {
  const auto event = decode(line);
  // The line holds row values, so it stays out of the log.
  if (!event) throw DatabaseError{"test_decoding sent a line in a form that this version does not know"};
  if (const auto* const row = std::get_if<RowEvent>(&*event)) on_row(*row, catalog);
  if (const auto* const message = std::get_if<MessageEvent>(&*event)) open_.is_ours = message->is_ours;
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
  ++open_rows_;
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

// Nothing is ever replayed, so whatever has been received is reported as flushed.
void ChangeStream::acknowledge(TimePoint now) {
  wire::Buffer buffer;
  wire::Writer{buffer, 0}.int8('r').int64(position_).int64(position_).int64(position_).int64(0).int8(0);
  const std::string_view status = buffer.view().substr(wire::header_size);
  if (PQputCopyData(database_.handle(), status.data(), status.size()) != 1 ||
      PQflush(database_.handle()) < 0) {
    database_.fail();
  }
  acknowledged_at_ = now;
}

}  // namespace cbc::origin
