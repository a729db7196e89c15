#include "cbc-core/origin/wal_watchdog.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <algorithm>

namespace cbc::origin {
namespace {

using namespace std::chrono_literals;

constexpr auto shortest_pause = 100ms, longest_pause = 1000ms;
// The pause between two looks is the time in which WAL at this rate, a gigabyte a second, would reach the
// bound.
constexpr std::uint64_t bytes_a_millisecond = 1 << 20;
// One transaction may keep the slot over max_wal_size for this long. A bulk load that is about to commit does
// too.
constexpr auto grace = 1s;
constexpr auto patience_at_the_end = 2s;

constexpr std::string_view set_up_sql = R"(
SELECT has_function_privilege('pg_control_checkpoint()', 'execute'),
  set_config('application_name', current_setting('application_name') || ' watchdog', false))";

// The server itself needs the WAL from its last checkpoint on, so only what lies before counts against the
// slot. A slot moves on at the record of running transactions that each checkpoint writes, so a burst of
// writes alone does not make this grow.
constexpr std::string_view prepare_kept = R"(
PREPARE kept AS SELECT greatest(0, needed - restart_lsn), most, needed - confirmed_flush_lsn > most / 2 AS is_behind
FROM pg_size_bytes(current_setting('max_wal_size')) most CROSS JOIN LATERAL (SELECT {}) checkpoint(needed)
  LEFT JOIN pg_get_replication_slots() ON slot_name = {})";
constexpr std::string_view last_checkpoint = "(pg_control_checkpoint()).redo_lsn";
constexpr std::string_view presumed_checkpoint =
    "pg_current_wal_lsn() - least(most, pg_current_wal_lsn() - '0/0')";

// Any role sees these columns, in every database.
constexpr std::string_view open_transactions = R"((
SELECT backend_xid, format('the transaction of process %s in the database %I', pid, coalesce(datname, ''))
FROM pg_stat_activity WHERE backend_xid IS NOT NULL
UNION ALL SELECT transaction, format('the prepared transaction %L of the database %I', gid, database)
FROM pg_prepared_xacts) t(id, description))";

struct Transaction {
  std::uint64_t id = 0;
  std::string description;
};

Transaction oldest_transaction(BlockingConnection& database) {
  const auto found =
      database.query(fmt::format("SELECT * FROM {} ORDER BY age(id) DESC LIMIT 1", open_transactions));
  return found.empty() ? Transaction{} : Transaction{found[0].number(0), found[0].text(1)};
}

TooMuchWal excess(std::uint64_t kept, std::uint64_t most, const Transaction& oldest) {
  return {
      fmt::format("the slot kept {} MB of WAL that the server no longer needs, and max_wal_size is {} MB; {}",
                  kept >> 20, most >> 20,
                  oldest.id ? fmt::format("caching resumes when {} has ended", oldest.description)
                            : "the stream had fallen behind, and starts anew"),
      oldest.id};
}

}  // namespace

WalWatchdog::WalWatchdog(const std::string& connection_string, const BlockingConnection& replication,
                         std::string slot, const std::atomic<bool>& stopping)
    : database_{connection_string, BlockingConnection::Use::queries, stopping},
      slot_{std::move(slot)},
      socket_{::fcntl(PQsocket(replication.handle()), F_DUPFD_CLOEXEC, 0)} {
  if (!socket_) throw DatabaseError{"the service has run out of file descriptors; raise ulimit -n"};
  const bool sees_checkpoints = database_.query(set_up_sql)[0].flag(0);
  database_.query(fmt::format(prepare_kept, sees_checkpoints ? last_checkpoint : presumed_checkpoint,
                              quoted_literal(slot_)));
  thread_ = std::thread{[this] { run(); }};
}

WalWatchdog::~WalWatchdog() {
  {
    const std::lock_guard lock{mutex_};
    is_ending_ = true;
  }
  ending_.notify_one();
  thread_.join();
}

void WalWatchdog::check() const {
  const std::lock_guard lock{mutex_};
  if (reason_) std::rethrow_exception(reason_);
}

void WalWatchdog::run() {
  try {
    watch();
  } catch (const DatabaseError&) {
    const std::lock_guard lock{mutex_};
    reason_ = std::current_exception();
  }
  ::shutdown(socket_.get(), SHUT_RDWR);
  try {
    end_wal_sender();
  } catch (const DatabaseError& error) {
    spdlog::debug("the WAL sender is left to notice that its connection has ended: {}", error.what());
  }
}

// A WAL sender that waits for a lock, or is busy decoding, does not look at its socket, and would keep the
// slot. Any other gets a moment to end by itself, which puts no error in the server's log.
void WalWatchdog::end_wal_sender() {
  const std::string slot = "FROM pg_get_replication_slots() WHERE slot_name = " + quoted_literal(slot_);
  for (int looks = 0; looks < 10; ++looks) {
    if (database_.query("SELECT " + slot, patience_at_the_end).empty()) return;
    std::this_thread::sleep_for(10ms);
  }
  database_.query("SELECT pg_terminate_backend(active_pid) " + slot, patience_at_the_end);
}

void WalWatchdog::watch() {
  std::uint64_t kept_before = 0;
  Transaction suspect;
  TimePoint suspect_since;
  for (Duration pause = shortest_pause; sleep_for(pause);) {
    const pq::Rows rows = database_.query("EXECUTE kept");
    const pq::Row look = rows[0];
    const std::uint64_t kept = look.number(0), most = look.number(1);
    const bool is_behind = look.flag(2);
    const Transaction oldest = kept > most && !is_behind ? oldest_transaction(database_) : Transaction{};
    if (oldest.id != std::exchange(suspect, oldest).id) suspect_since = Clock::now();
    // A checkpoint ends a moment before the slot can follow it, so one look proves nothing.
    const bool is_far_over = std::min(kept, std::exchange(kept_before, kept)) > 2 * most;
    if (is_far_over || (oldest.id && Clock::now() - suspect_since >= grace)) {
      const TooMuchWal reason = excess(kept, most, oldest);
      spdlog::warn("gave up caching, to spare the database's disk: {}", reason.what());
      throw TooMuchWal{reason};
    }
    const std::chrono::milliseconds time_to_fill((most - std::min(kept, most)) / bytes_a_millisecond);
    pause = std::clamp(time_to_fill, shortest_pause, longest_pause);
  }
}

bool WalWatchdog::sleep_for(Duration pause) {
  std::unique_lock lock{mutex_};
  return !ending_.wait_for(lock, pause, [this] { return is_ending_; });
}

void await_transaction(const std::string& connection_string, std::uint64_t transaction,
                       const std::atomic<bool>& stopping) {
  BlockingConnection database{connection_string, BlockingConnection::Use::queries, stopping};
  const std::string is_open = fmt::format("SELECT FROM {} WHERE id = '{}'", open_transactions, transaction);
  while (!database.query(is_open).empty()) {
    if (stopping) throw DatabaseError{"stopped"};
    std::this_thread::sleep_for(250ms);
  }
}

}  // namespace cbc::origin
