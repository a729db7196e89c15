#include "testbed/sites/server.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/strand.hpp>
#include <boost/asio/use_awaitable.hpp>

#include <atomic>
#include <thread>

#include "emulated-browsers/descriptor_limit.hpp"
#include "support/error.hpp"
#include "testbed/sites/http_session.hpp"
#include "testbed/sites/pool.hpp"

namespace cbc::sites {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;

constexpr std::string_view undefined_table = "42P01";
constexpr std::chrono::milliseconds pause_after_failed_accept{100};

class Server {
 public:
  Server(const Site& site, const ServeOptions& options)
      : site_{site},
        options_{options},
        context_{options.threads},
        pool_{
            std::make_shared<Pool>(context_.get_executor(), options.database, site.statements, options.pool)},
        unopened_{options.pool} {}

  void run() {
    asio::signal_set signals{context_, SIGINT, SIGTERM};
    signals.async_wait([this](boost::system::error_code, int) { context_.stop(); });
    bind();
    for (Connection& connection : pool_->connections()) spawn(open(connection));
    if (options_.rescuers) spawn(rescuers_.follow(*options_.rescuers));
    {
      std::vector<std::jthread> threads;
      for (int i = 1; i < options_.threads; ++i) threads.emplace_back([this] { context_.run(); });
      context_.run();
    }
    pool_->drop_waiters();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  // Each coroutine has a strand of its own, and an exception that leaves one ends the server.
  void spawn(Task<> task) {
    asio::any_io_executor executor = context_.get_executor();
    if (options_.threads > 1) executor = asio::make_strand(context_);
    asio::co_spawn(executor, std::move(task), [this](const std::exception_ptr& failure) {
      if (!failure || failed_.exchange(true)) return;
      failure_ = failure;
      context_.stop();
    });
  }

  // Bound early, so that a port in use is reported before the database is troubled.
  void bind() {
    const Endpoint& listen = options_.listen;
    try {
      const tcp::endpoint address =
          *tcp::resolver{context_}.resolve(listen.host, std::to_string(listen.port)).begin();
      acceptor_.open(address.protocol());
      acceptor_.set_option(tcp::acceptor::reuse_address{true});
      acceptor_.bind(address);
    } catch (const boost::system::system_error& error) {
      throw SetupError{
          fmt::format("cannot listen on {}: {}; give --listen a free port on one of this host's addresses",
                      listen.text(), error.code().message())};
    }
  }

  Task<> open(Connection& connection) {
    try {
      co_await connection.open();
    } catch (const DatabaseError& error) {
      throw SetupError{fmt::format("cannot use the database: {}; {}", error.what(), remedy_for(error))};
    }
    if (--unopened_ == 0) spawn(accept());
  }

  std::string remedy_for(const DatabaseError& error) const {
    if (error.sqlstate() == undefined_table) {
      return fmt::format("fill it first with: cbc-lab site --workload {} --db DSN --load {}", site_.name,
                         fmt::join(site_.data_sizes, "|"));
    }
    return fmt::format("check --db, and that the server takes {} more connections (--pool)", options_.pool);
  }

  Task<> accept() {
    acceptor_.listen();
    fmt::print(stderr, "serving {} at http://{}/\n", site_.name, options_.listen.text());
    asio::steady_timer pause{context_};
    while (true) {
      boost::system::error_code error;
      tcp::socket client{context_};
      co_await acceptor_.async_accept(client, asio::redirect_error(asio::use_awaitable, error));
      if (!error) {
        spawn(serve_client(std::move(client), ++clients_, site_, pool_, rescuers_));
        continue;
      }
      fmt::print(stderr, "cannot accept a client: {}; check ulimit -Hn\n", error.message());
      pause.expires_after(pause_after_failed_accept);
      co_await pause.async_wait(asio::use_awaitable);
    }
  }

  const Site& site_;
  const ServeOptions& options_;
  Rescuers rescuers_;
  std::uint64_t clients_ = 0;
  asio::io_context context_;
  // Shared with the clients' coroutines, which end only when the context does.
  std::shared_ptr<Pool> pool_;
  tcp::acceptor acceptor_{context_};
  std::atomic<int> unopened_;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

}  // namespace

void serve(const Site& site, const ServeOptions& options) {
  browsers::make_room_for_sockets(2 * options.pool, fmt::format("{} database connections", options.pool));
  Server{site, options}.run();
}

}  // namespace cbc::sites
