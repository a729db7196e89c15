#include "cbc-core/modes/pages/replica_worker.hpp"

#include <fmt/format.h>

namespace cbc::pages {
namespace {

constexpr std::chrono::milliseconds between_attempts{250};

constexpr const char* describe_session = R"(SET jit = off; SET statement_timeout = '20s';
  SELECT pg_catalog.pg_is_in_recovery(), session_user, pg_catalog.current_database(),
    pg_catalog.pg_client_encoding(), pg_catalog.getdatabaseencoding(),
    pg_catalog.current_setting('standard_conforming_strings'),
    EXISTS (SELECT FROM pg_catalog.pg_settings WHERE source = 'client' AND name <> 'application_name'))";

}  // namespace

ReplicaWorker::ReplicaWorker(net::Loop& loop, std::string connection_string, Endpoint replica, Events events)
    : loop_{loop},
      connection_string_{std::move(connection_string)},
      replica_{std::move(replica)},
      events_{std::move(events)} {}

ReplicaWorker::~ReplicaWorker() {
  stopping_ = true;
  has_work_.notify_one();
  thread_.join();
}

void ReplicaWorker::submit(Job job) {
  const std::lock_guard lock{mutex_};
  jobs_.push_back(std::move(job));
  has_work_.notify_one();
}

void ReplicaWorker::work() {
  while (!stopping_) {
    try {
      BlockingConnection database{connection_string_, BlockingConnection::Use::as_application, stopping_};
      loop_.post([this, settings = examine(database)] { events_.on_connected(settings); });
      serve(database);
    } catch (const DatabaseError& error) {
      std::unique_lock lock{mutex_};
      jobs_.clear();
      loop_.post([this, reason = std::string{error.what()}] { events_.on_lost(reason); });
      has_work_.wait_for(lock, between_attempts, [this] { return stopping_.load(); });
    }
  }
}

PollingSettings ReplicaWorker::examine(BlockingConnection& database) const {
  const Endpoint reached{PQhost(database.handle()),
                         static_cast<std::uint16_t>(std::strtoul(PQport(database.handle()), nullptr, 10))};
  if (reached != replica_) {
    throw DatabaseError{
        fmt::format("--replica-db leads to {} and --replica to {}; give both the same host and port",
                    reached.text(), replica_.text())};
  }
  const pq::Rows rows = database.query(describe_session);
  const pq::Row session = rows[0];
  if (!session.flag(0)) throw DatabaseError{"it is no standby; point --replica and --replica-db at one"};
  const bool is_standard = session.text(3) == session.text(4) && session.text(5) == "on" && !session.flag(6);
  return {session.text(1), session.text(2), session.text(3), is_standard};
}

// A replica that restarts may go back in time, so the connection is also watched while there is no work.
void ReplicaWorker::serve(BlockingConnection& database) {
  while (!stopping_) {
    std::unique_lock lock{mutex_};
    if (!has_work_.wait_for(lock, between_attempts, [this] { return !jobs_.empty() || stopping_; }) ||
        stopping_) {
      if (!PQconsumeInput(database.handle())) database.fail();
      continue;
    }
    const Job job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    loop_.post(job(database));
  }
}

}  // namespace cbc::pages
