#include "testbed/sites/connection.hpp"

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>

#include <charconv>
#include <cstdlib>

namespace cbc::sites {

namespace asio = boost::asio;

namespace {

// What the server answers to a parameter that is not valid UTF-8.
constexpr const char* character_not_in_repertoire = "22021";

std::chrono::seconds connect_timeout(PGconn& connection) {
  const int seconds = std::atoi(pq::keyword_value(connection, "connect_timeout").c_str());
  // To libpq, zero means no limit.
  return seconds > 0 ? std::chrono::seconds{seconds} : std::chrono::years{1};
}

// Puts each value, quoted, in place of its $N. In `sql` a dollar sign must mean nothing else.
std::string with_literals(PGconn& connection, std::string_view sql, const std::vector<std::string>& values) {
  std::string text;
  for (std::size_t sign = sql.find('$'); sign != sql.npos; sign = sql.find('$')) {
    std::size_t number = 0;
    const char* const rest = std::from_chars(sql.begin() + sign + 1, sql.end(), number).ptr;
    if (number == 0 || number > values.size()) throw std::logic_error{"a parameter has no value"};
    const std::string& value = values[number - 1];
    const std::unique_ptr<char, decltype(&PQfreemem)> literal{
        PQescapeLiteral(&connection, value.c_str(), value.size()), PQfreemem};
    if (!literal) throw DatabaseError{"a value is not valid UTF-8", character_not_in_repertoire};
    text.append(sql.substr(0, sign)).append(literal.get());
    sql = {rest, sql.end()};
  }
  return text.append(sql);
}

}  // namespace

Task<> Connection::open() {
  try {
    co_await connect();
    co_await prepare_statements();
  } catch (const DatabaseError&) {
    close();
    throw;
  }
}

// libpq leaves connect_timeout to those who connect without blocking.
Task<> Connection::connect() {
  close();
  connection_ = open_connection(options_.dsn, PQconnectStartParams);
  const auto deadline = std::chrono::steady_clock::now() + connect_timeout(*connection_);
  for (auto status = PGRES_POLLING_WRITING; status != PGRES_POLLING_OK;) {
    // Each step may have moved to a new socket, for another address or without TLS.
    watch_socket();
    co_await wait_to_connect(status == PGRES_POLLING_READING, deadline);
    status = PQconnectPoll(connection_.get());
    require(status != PGRES_POLLING_FAILED);
  }
  require(PQsetnonblocking(connection_.get(), 1) == 0);
}

Task<> Connection::wait_to_connect(bool to_read, std::chrono::steady_clock::time_point deadline) {
  // The timer's handler runs on this coroutine's strand, but perhaps after the wait is over.
  const auto waiting = std::make_shared<bool>(true);
  const auto executor = co_await asio::this_coro::executor;
  asio::steady_timer timer{executor, deadline};
  timer.async_wait([this, alive = std::weak_ptr{waiting}](boost::system::error_code) {
    if (!alive.expired()) socket_.cancel();
  });
  boost::system::error_code error;
  co_await socket_.async_wait(to_read ? Socket::wait_read : Socket::wait_write,
                              asio::redirect_error(asio::use_awaitable, error));
  if (error) throw DatabaseError{"the server did not answer within connect_timeout"};
}

void Connection::watch_socket() {
  socket_.close();
  const int duplicate = ::fcntl(PQsocket(connection_.get()), F_DUPFD_CLOEXEC, 0);
  if (duplicate < 0) throw DatabaseError{"no socket: " + std::generic_category().message(errno)};
  socket_.assign(duplicate);
}

Task<> Connection::prepare_statements() {
  PGconn* const connection = connection_.get();
  require(PQenterPipelineMode(connection));
  if (options_.protocol == Protocol::prepared) {
    for (const Statement& statement : statements_.all())
      require(PQsendPrepare(connection, statement.name.c_str(), statement.sql.c_str(), 0, nullptr));
  } else {
    // One unnamed statement tells whether the database has been filled, and the first query replaces it.
    const auto read = std::ranges::find_if(statements_.all(), &Statement::only_reads);
    require(PQsendPrepare(connection, "", read->sql.c_str(), 0, nullptr));
  }
  require(PQpipelineSync(connection));
  while (true) {
    const pq::Rows result = co_await next_result();
    // A null stands between two statements' results.
    if (result.get() == nullptr) continue;
    result.check();
    if (result.status() == PGRES_PIPELINE_SYNC) break;
  }
  require(PQexitPipelineMode(connection));
}

// To PostgreSQL itself these are empty queries.
Task<> Connection::pass_on(const Hints& hints) {
  std::vector<std::string> directives;
  if (hints.page != passed_on_.page)
    directives.push_back(hints.page ? fmt::format("page {}", hints.page) : "page any");
  if (hints.refreshes != passed_on_.refreshes)
    directives.emplace_back(hints.refreshes ? "refresh on" : "refresh off");
  for (const std::string& directive : directives) {
    require(PQsendQuery(connection_.get(), fmt::format("/* cbc:{} */", directive).c_str()));
    co_await only_result();
  }
  passed_on_ = hints;
}

Task<pq::Rows> Connection::execute(const Statement& statement, const std::vector<std::string>& parameters,
                                   const Hints& hints) {
  if (hints != passed_on_) co_await pass_on(hints);
  send(statement, parameters);
  co_return co_await only_result();
}

void Connection::send(const Statement& statement, const std::vector<std::string>& parameters) {
  PGconn* const connection = connection_.get();
  if (options_.protocol == Protocol::simple) {
    const std::string sql = with_literals(*connection, statements_.sql_of(statement), parameters);
    return require(PQsendQuery(connection, sql.c_str()));
  }
  std::vector<const char*> values;
  values.reserve(parameters.size());
  for (const std::string& parameter : parameters) values.push_back(parameter.c_str());
  const int count = static_cast<int>(values.size());
  require(
      options_.protocol == Protocol::prepared
          ? PQsendQueryPrepared(connection, statement.name.c_str(), count, values.data(), nullptr, nullptr, 0)
          : PQsendQueryParams(connection, statements_.sql_of(statement).c_str(), count, nullptr,
                              values.data(), nullptr, nullptr, 0));
}

Task<pq::Rows> Connection::only_result() {
  meter_.emplace(*connection_, options_.is_across_wan);
  pq::Rows rows = co_await next_result();
  // The null that follows says that the server is ready again, and so that a write has committed.
  const pq::Rows after = co_await next_result();
  waits_ += meter_->finish();
  meter_.reset();
  rows.check();
  if (after.get() != nullptr) after.check();
  co_return rows;
}

Task<pq::Rows> Connection::next_result() {
  PGconn* const connection = connection_.get();
  while (PQisBusy(connection) != 0) {
    // libpq takes in what has arrived while it sends, so waiting only to write cannot deadlock.
    const int unsent = PQflush(connection);
    require(unsent >= 0);
    if (PQisBusy(connection) == 0) break;
    co_await socket_.async_wait(unsent > 0 ? Socket::wait_write : Socket::wait_read, asio::use_awaitable);
    require(PQconsumeInput(connection));
    if (meter_) meter_->on_input();
  }
  require(PQstatus(connection) == CONNECTION_OK);
  co_return pq::Rows{PQgetResult(connection)};
}

bool Connection::is_ready() const {
  if (PQtransactionStatus(connection_.get()) != PQTRANS_IDLE) return false;
  pollfd hung_up{.fd = PQsocket(connection_.get()), .events = POLLRDHUP};
  return ::poll(&hung_up, 1, 0) == 0;
}

bool Connection::in_transaction() const {
  const auto status = PQtransactionStatus(connection_.get());
  return status == PQTRANS_INTRANS || status == PQTRANS_INERROR;
}

void Connection::require(int succeeded) const {
  if (succeeded == 0) throw DatabaseError{*connection_};
}

void Connection::close() {
  socket_.close();
  meter_.reset();
  connection_.reset();
  passed_on_ = {};
}

}  // namespace cbc::sites
