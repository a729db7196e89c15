#include "testbed/clients/probe.hpp"

#include <fmt/format.h>

#include <array>
#include <mutex>
#include <thread>

#include "emulated-browsers/random.hpp"
#include "emulated-browsers/request_log.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/sites/libpq.hpp"

namespace cbc::lab {
namespace {

constexpr const char* read_version = "SELECT version FROM cbc_lab.cbc_probe WHERE writer = $1";
// One that was given up may still arrive, behind a later one.
constexpr const char* write_version =
    "UPDATE cbc_lab.cbc_probe SET version = $2 WHERE writer = $1 AND version < $2";

// It connects again after a failure.
class ProbeConnection {
 public:
  explicit ProbeConnection(const Endpoint& database) : dsn_{connection_string(database)} { is_open(); }

  bool is_open() {
    if (PQstatus(connection_.get()) == CONNECTION_OK) return true;
    connection_.reset(PQconnectdb(dsn_.c_str()));
    if (PQstatus(connection_.get()) != CONNECTION_OK) return false;
    const sites::Rows reading{PQprepare(connection_.get(), "read", read_version, 0, nullptr)};
    return PQresultStatus(reading.get()) == PGRES_COMMAND_OK;
  }

  std::optional<long> read(int writer) {
    const std::string key = std::to_string(writer);
    const char* const value = key.c_str();
    const sites::Rows rows{PQexecPrepared(connection_.get(), "read", 1, &value, nullptr, nullptr, 0)};
    if (rows.size() == 1) return rows[0].integer("version");
    connection_.reset();
    return std::nullopt;
  }

  bool write(int writer, long version) {
    const std::string key = std::to_string(writer), number = std::to_string(version);
    const std::array values{key.c_str(), number.c_str()};
    const sites::Rows rows{
        PQexecParams(connection_.get(), write_version, 2, nullptr, values.data(), nullptr, nullptr, 0)};
    return PQresultStatus(rows.get()) == PGRES_COMMAND_OK && rows.changed_any();
  }

 private:
  std::string dsn_;
  sites::PgConnection connection_;
};

class Probe {
 public:
  Probe(const Stint& stint, const ProbePace& pace) : stint_{stint}, pace_{pace} {
    file_.write(history_header);
  }

  [[noreturn]] void run() {
    std::thread{[this] { keep_writing(); }}.detach();
    if (stint_.edge > 0) std::thread{[this] { keep_reading(); }}.detach();
    std::this_thread::sleep_until(stint_.end());
    mutex_.lock();
    if (unanswered_write_)
      add_row(unanswered_write_->first, "write", stint_.edge, false, unanswered_write_->second);
    file_.flush();
    std::_Exit(0);
  }

 private:
  // Uneven, so that reads fall at every distance behind a write.
  void rest(browsers::Random& random, std::chrono::microseconds mean) const {
    std::this_thread::sleep_until(stint_.start);
    std::this_thread::sleep_for(mean * (0.5 + random.fraction()));
  }

  void keep_reading() {
    browsers::Random random = browsers::Random{stint_.seed}.stream(2 * stint_.edge + 1);
    ProbeConnection connection{stint_.database};
    while (true) {
      rest(random, pace_.between_reads);
      const int other = random.between(0, pace_.edges - 1);
      read(connection, other + (other >= stint_.edge));
    }
  }

  // It reads back on another connection, as a site with a pool would. The read ahead of the write sees to it
  // that a cache has something to be wrong with.
  void keep_writing() {
    browsers::Random random = browsers::Random{stint_.seed}.stream(2 * stint_.edge + 2);
    ProbeConnection connection{stint_.database};
    std::optional<ProbeConnection> other;
    if (stint_.edge > 0) other.emplace(stint_.database);
    for (long version = 1;; ++version) {
      rest(random, pace_.between_writes);
      if (other) read(*other, stint_.edge);
      if (write(connection, version) && other) read(*other, stint_.edge);
    }
  }

  bool write(ProbeConnection& connection, long version) {
    if (!connection.is_open()) return false;
    std::unique_lock lock{mutex_};
    const auto began = unanswered_write_.emplace(Clock::now(), version).first;
    lock.unlock();
    const bool succeeded = connection.write(stint_.edge, version);
    lock.lock();
    unanswered_write_.reset();
    add_row(began, "write", stint_.edge, succeeded, version);
    return succeeded;
  }

  void read(ProbeConnection& connection, int writer) {
    if (!connection.is_open()) return;
    const auto began = Clock::now();
    const auto version = connection.read(writer);
    const std::lock_guard lock{mutex_};
    add_row(began, "read", writer, version.has_value(), version.value_or(0));
  }

  void add_row(Clock::time_point began, std::string_view operation, int writer, bool succeeded,
               long version) {
    file_.write(fmt::format("{},{},{},{},{},{},{}\n", stint_.since_start(began).count(),
                            stint_.since_start(Clock::now()).count(), stint_.edge, operation, writer,
                            succeeded ? "ok" : "error", version));
  }

  const Stint& stint_;
  const ProbePace& pace_;
  std::mutex mutex_;
  browsers::OutputFile file_{stint_.out};
  std::optional<std::pair<Clock::time_point, long>> unanswered_write_;
};

}  // namespace

void run_probe(const Stint& stint, const ProbePace& pace) { Probe{stint, pace}.run(); }

}  // namespace cbc::lab
