#include "testbed/clients/probe.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <fmt/format.h>

#include <array>
#include <mutex>
#include <thread>

#include "emulated-browsers/http_client.hpp"
#include "emulated-browsers/random.hpp"
#include "support/output_file.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/sites/probe_page.hpp"

namespace cbc::lab {
namespace {

// One that was given up may still arrive, behind a later one.
constexpr const char* write_version =
    "UPDATE cbc_lab.cbc_probe SET version = $2 WHERE writer = $1 AND version < $2";

// Both kinds connect again after a failure.
class ProbeReader {
 public:
  virtual ~ProbeReader() = default;

  virtual bool ensure_open() { return true; }
  virtual std::optional<long> read(int writer) = 0;
};

class PageReader final : public ProbeReader {
 public:
  PageReader(const Endpoint& cache, std::chrono::microseconds timeout)
      : server_{browsers::resolve_server(context_.get_executor(), cache, "--pages")}, timeout_{timeout} {}

  std::optional<long> read(int writer) override {
    const browsers::Request request{fmt::format("{}{}", sites::probe_target, writer)};
    std::optional<std::string> page;
    boost::asio::co_spawn(
        context_, client_.fetch(request, Clock::now() + timeout_),
        [&](const std::exception_ptr&, browsers::Reply reply) { page = std::move(reply.page); });
    for (context_.restart(); !page;) context_.run_one();
    const std::size_t place = page->find(sites::before_probe_version);
    if (place == std::string::npos) return std::nullopt;
    return std::stol(page->substr(place + sites::before_probe_version.size()));
  }

 private:
  boost::asio::io_context context_{1};
  browsers::HttpServer server_;
  std::chrono::microseconds timeout_;
  browsers::HttpClient client_{context_.get_executor(), server_};
};

class ProbeConnection final : public ProbeReader {
 public:
  explicit ProbeConnection(const Endpoint& database) : dsn_{connection_string(database)} { ensure_open(); }

  bool ensure_open() override {
    if (PQstatus(connection_.get()) == CONNECTION_OK) return true;
    connection_.reset(PQconnectdb(dsn_.c_str()));
    if (PQstatus(connection_.get()) != CONNECTION_OK) return false;
    // A page cache would take its writes for a part of every page that is being made.
    const pq::Rows announcement{PQexec(connection_.get(), "/* cbc:page 0 */")};
    const pq::Rows reading{PQprepare(connection_.get(), "read", sites::read_probe_version, 0, nullptr)};
    return reading.status() == PGRES_COMMAND_OK;
  }

  std::optional<long> read(int writer) override {
    const std::string key = std::to_string(writer);
    const char* const value = key.c_str();
    const pq::Rows rows{PQexecPrepared(connection_.get(), "read", 1, &value, nullptr, nullptr, 0)};
    if (rows.size() == 1) return rows[0].integer("version");
    connection_.reset();
    return std::nullopt;
  }

  bool write(int writer, long version) {
    const std::string key = std::to_string(writer), number = std::to_string(version);
    const std::array values{key.c_str(), number.c_str()};
    const pq::Rows rows{
        PQexecParams(connection_.get(), write_version, 2, nullptr, values.data(), nullptr, nullptr, 0)};
    return rows.status() == PGRES_COMMAND_OK && rows.changed_any();
  }

 private:
  std::string dsn_;
  pq::Connection connection_;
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

  std::unique_ptr<ProbeReader> new_reader() const {
    if (pace_.pages) return std::make_unique<PageReader>(*pace_.pages, stint_.timeout);
    return std::make_unique<ProbeConnection>(stint_.database);
  }

  void keep_reading() {
    browsers::Random random = browsers::Random{stint_.seed}.stream(2 * stint_.edge + 1);
    const auto reader = new_reader();
    while (true) {
      rest(random, pace_.between_reads);
      const int other = random.between(0, pace_.edges - 1);
      read(*reader, other + (other >= stint_.edge));
    }
  }

  // It reads back on another connection, as a site with a pool would. The read ahead of the write sees to it
  // that a cache has something to be wrong with.
  void keep_writing() {
    browsers::Random random = browsers::Random{stint_.seed}.stream(2 * stint_.edge + 2);
    ProbeConnection connection{stint_.database};
    const auto other = stint_.edge > 0 ? new_reader() : nullptr;
    for (long version = 1;; ++version) {
      rest(random, pace_.between_writes);
      if (other) read(*other, stint_.edge);
      if (write(connection, version) && other) read(*other, stint_.edge);
    }
  }

  bool write(ProbeConnection& connection, long version) {
    if (!connection.ensure_open()) return false;
    std::unique_lock lock{mutex_};
    const auto began = unanswered_write_.emplace(Clock::now(), version).first;
    lock.unlock();
    const bool succeeded = connection.write(stint_.edge, version);
    lock.lock();
    unanswered_write_.reset();
    add_row(began, "write", stint_.edge, succeeded, version);
    return succeeded;
  }

  void read(ProbeReader& connection, int writer) {
    if (!connection.ensure_open()) return;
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
  OutputFile file_{stint_.out};
  std::optional<std::pair<Clock::time_point, long>> unanswered_write_;
};

}  // namespace

void run_probe(const Stint& stint, const ProbePace& pace) { Probe{stint, pace}.run(); }

}  // namespace cbc::lab
