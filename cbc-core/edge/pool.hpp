#pragma once

#include "cbc-core/edge/pool_group.hpp"

namespace cbc::edge {

// The Pool has the backends of the clients that the edge has admitted. It admits a client only as the origin
// has admitted a backend with the same packet and key, under the same roles and configuration. So the
// origin's own rules decide, pg_hba.conf among them, and the edge reads none. Thread-safe.
class Pool {
 public:
  struct Admission {
    enum class Step { wait, relay, prove, admit, refuse };

    Step step = Step::wait;
    std::shared_ptr<const Greeting> greeting;
    std::string error;
  };

  struct Loan {
    std::shared_ptr<PooledBackend> backend;
    bool is_as_left = false;
    bool is_cancelled = false;
    std::string error;
  };

  // The backend is kept from other clients for as long as `under_way` lasts.
  struct Cancellation {
    Endpoint server;
    std::string key;  // It is empty if the client has no backend.
    std::shared_ptr<const void> under_way;
  };

  Pool(net::Loop& loop, session::Database& database) : database_{database}, loop_{loop} {}

  void set_limits(const Options& options);
  void add_to(Statistics& now) const;
  // Each thread calls it as it ends.
  void close_all_of(Thread& thread);

  // These are in pool_logins.cpp. A client joins before its login, and asks admit() until it has an answer.
  std::shared_ptr<PoolClient> join(Thread& thread, std::shared_ptr<const Configuration> configuration,
                                   const wire::Startup& startup, std::optional<Verifier> verifier,
                                   session::Waker wake);
  Admission admit(PoolClient& client, bool is_gate_open, TimePoint now);
  void on_proved(PoolClient& client, Credentials credentials);
  void leave(PoolClient& client);
  std::optional<Cancellation> cancel(const std::string& key);

  // A backend that is opening calls these. The first is false if it is to give up, and may leave it to wait
  // for credentials. The error is an ErrorResponse, or empty if the edge cannot log in as the server asks.
  bool find_credentials(PooledBackend& backend, const std::string& salting,
                        std::optional<Credentials>& found);
  bool wants(const PooledBackend& backend) const;
  void on_opened(const std::shared_ptr<PooledBackend>& backend, Greeting greeting,
                 std::optional<Credentials> used);
  void on_refused(const std::shared_ptr<PooledBackend>& backend, const std::string& error,
                  const std::optional<Credentials>& used);

  // A client without a backend waits in the queue, and is woken. `defined` is sorted.
  Loan borrow(const std::shared_ptr<PoolClient>& client, const std::vector<std::string>& defined,
              TimePoint now);
  // It needs none now. Returns the error with which it is to end, if any.
  std::string stop_waiting(PoolClient& client);
  void give_back(PoolClient& client, const sql::Pins& pins, std::vector<std::string> defined, TimePoint now);
  void pin(PoolClient& client);
  // The backend that it has is closed.
  void discard(PoolClient& client, bool was_lost);
  void count_timeout() { ++timeouts_; }

 private:
  using Use = PooledBackend::Use;
  using Backend = std::shared_ptr<PooledBackend>;

  Era era();
  bool vouches_for(const Greeting& greeting);
  void end_logins(Group& group, const std::string& error,
                  const std::function<bool(const PoolClient&)>& is_affected);

  void set_use(PooledBackend& backend, Use use);
  void serve(Group& group, TimePoint now, std::size_t beyond_size = 0);
  void lend_idle(Group& group, TimePoint now);
  void lend(const Backend& backend, PoolClient& client);
  void withdraw(PoolClient& client);
  void make_idle(const Backend& backend, bool is_reserved, TimePoint now);
  Group* starved_by(const PooledBackend& backend, TimePoint now) const;
  bool is_at_limit() const { return open_ >= std::min(most_backends_, room_at_server_); }
  bool close_an_idle_one();
  bool take_a_reserved_one(TimePoint now);
  void keep_a_spare(Group& group, Thread& thread, TimePoint now, bool is_unused = false);
  void open(Group& group, Thread& thread, TimePoint now);
  void close(Backend backend);
  void on_event_while_idle(const Backend& backend);
  void on_lost(Group& group, Thread& thread);
  void look_after();
  void expire(Group& group, TimePoint now);

  session::Database& database_;
  net::Loop& loop_;
  net::Timer timer_{loop_, [this] { look_after(); }};
  std::atomic<std::uint64_t> timeouts_ = 0;

  mutable std::mutex mutex_;
  std::size_t size_ = 0;
  std::size_t most_backends_ = 0;
  std::size_t room_at_server_ = SIZE_MAX;  // It has lately refused one more than this.
  TimePoint refused_at_;
  TimePoint tried_more_at_;
  std::uint64_t epoch_ = 0;
  Era era_ = 1;
  bool is_closed_ = false;

  std::map<std::string, std::shared_ptr<Group>> groups_;
  std::set<Group*> waiting_;
  std::map<std::string, std::shared_ptr<PoolClient>> by_cancel_key_;
  sql::NameSet roles_that_read_currval_;
  std::size_t open_ = 0;
  std::size_t shared_ = 0;

  std::uint64_t opened_ = 0;
  std::uint64_t waits_ = 0;
  Duration waited_{};
};

}  // namespace cbc::edge
