#include "cbc-core/origin/slot.hpp"

#include <fmt/format.h>

#include "cbc-core/wire/message.hpp"

namespace cbc::origin {
namespace {

// The server compares each name, quoted or not, without regard to case.
constexpr std::string_view is_standby_sql = R"sql(
SELECT EXISTS (
  SELECT FROM regexp_matches(current_setting('synchronous_standby_names'), '"((?:[^"]|"")*)"|([^\s,()]+)', 'g') name
  WHERE lower(coalesce(replace(name[1], '""', '"'), name[2]) COLLATE "C")
    IN ('*', lower(current_setting('application_name') COLLATE "C"))))sql";

// If this process hangs, the server drops the slot after that long.
constexpr std::string_view name_slot_sql =
    "SET wal_sender_timeout = '30s'; SELECT 'cbc_proxy_' || pg_backend_pid()";

// A slot moves on one confirmation at a time, so in a burst of writes once a second would leave it far
// behind.
constexpr cache::Position most_unconfirmed_bytes = 2 << 20;

// A server that waits for writers does not look at its socket, so the half-made slot of a process that has
// ended would keep WAL for as long as they last. It is the next SQL statement that starts the checks.
void ask_to_be_checked_on(BlockingConnection& connection) {
  try {
    connection.query("SET client_connection_check_interval = '2s'");
  } catch (const DatabaseError&) {
    // Some operating systems cannot do it.
    if (PQstatus(connection.handle()) != CONNECTION_OK) throw;
  }
}

std::int64_t timestamp() {
  using namespace std::chrono;
  return (system_clock::now() - sys_days{2000y / January / 1}) / 1us;
}

}  // namespace

bool would_be_a_standby(BlockingConnection& database) { return database.query(is_standby_sql)[0].flag(0); }

Slot::Slot(const std::string& connection_string, BlockingConnection& beside,
           const std::atomic<bool>& stopping)
    : beside_{beside}, connection_{connection_string, BlockingConnection::Use::replication, stopping} {
  require_no_standby_role();
  ask_to_be_checked_on(connection_);
  const std::string name = connection_.query(name_slot_sql)[0].text(0);
  watchdog_.emplace(connection_string, connection_, name, stopping);
  try {
    create(name);
  } catch (const DatabaseError&) {
    watchdog_->check();
    throw;
  }
}

void Slot::create(const std::string& name) {
  const auto created = connection_.query(
      fmt::format("CREATE_REPLICATION_SLOT {} TEMPORARY LOGICAL test_decoding NOEXPORT_SNAPSHOT", name),
      std::chrono::hours{24});
  start_ = parse_position(created[0].text(1));
  connection_.query("SET client_connection_check_interval = 0");
  connection_.query(fmt::format("START_REPLICATION SLOT {} LOGICAL 0/0", name));
}

void Slot::receive() {
  watchdog_->check();
  if (!PQconsumeInput(connection_.handle())) fail();
}

std::optional<StreamMessage> Slot::next() {
  char* bytes = nullptr;
  const int size = PQgetCopyData(connection_.handle(), &bytes, 1);
  message_.reset(bytes);
  if (size == 0) return std::nullopt;
  if (size == -1) PQclear(PQgetResult(connection_.handle()));
  if (size < 0) fail();
  wire::Reader fields{{bytes, static_cast<std::size_t>(size)}};
  const bool is_keepalive = fields.int8() == 'k';
  const cache::Position at = fields.int64();
  // Past the server's clock, and before that, in a line's header, a second position.
  fields.bytes(is_keepalive ? 8 : 16);
  if (!is_keepalive) return StreamMessage{at, fields.rest()};
  const bool wants_reply = fields.int8();
  if (wants_reply) confirm_at_ = {};
  return StreamMessage{at};
}

// To a server that counts us as a standby, this would say that the commits up to there are safe on a second
// machine. That setting can change at any time, so it is read after the position and before the reply.
void Slot::confirm(cache::Position position, TimePoint now) {
  const bool is_burst = position >= confirmed_ + most_unconfirmed_bytes;
  if (now < confirm_at_ && !is_burst) return;
  require_no_standby_role();
  wire::Buffer buffer;
  wire::Writer{buffer, 0}
      .int8('r')
      .int64(position)
      .int64(position)
      .int64(position)
      .int64(timestamp())
      // A busy server says how far it has come through other databases' WAL only if it is asked to reply.
      .int8(is_burst);
  const std::string_view status = buffer.view().substr(wire::header_size);
  if (PQputCopyData(connection_.handle(), status.data(), status.size()) != 1 ||
      PQflush(connection_.handle()) < 0) {
    fail();
  }
  confirmed_ = position;
  confirm_at_ = now + std::chrono::seconds{1};
}

void Slot::fail() const {
  watchdog_->check();
  connection_.fail();
}

void Slot::require_no_standby_role() {
  if (!would_be_a_standby(beside_)) return;
  throw DatabaseError{"synchronous_standby_names would count this service as a standby; name the real ones"};
}

}  // namespace cbc::origin
