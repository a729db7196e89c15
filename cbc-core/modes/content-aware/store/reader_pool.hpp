#pragma once

#include <list>
#include <thread>

#include "cbc-core/modes/content-aware/store/index.hpp"
#include "cbc-core/modes/content-aware/store/local_connection.hpp"
#include "cbc-core/net/loop.hpp"

namespace cbc::aware {

// A local query that takes longer goes to the origin.
inline constexpr std::chrono::seconds longest_local_wait{2};

// A ReaderPool is one thread's connections to the local database. They are opened when they are first needed.
// A hit runs on its session's own loop, as handing it to another thread would take as long as the query.
class ReaderPool {
 public:
  struct Job {
    std::shared_ptr<LocalTable> table;
    Statement statement;
    std::size_t most_bytes = 0;
    session::Waker wake;

    bool is_done = false;
    std::optional<Rows> rows;  // Absent if it failed, or if they were too large.
  };

  ReaderPool(net::Loop& loop, CacheIndex& index, std::size_t size)
      : loop_{loop}, index_{index}, readers_(size) {}
  ~ReaderPool() { stopping_ = true; }

  // A job that its owner lets go of before it has begun is skipped.
  void submit(const std::shared_ptr<Job>& job, TimePoint now);

 private:
  // A Reader is one connection, which runs one job at a time.
  struct Reader {
    std::shared_ptr<Job> job;
    TimePoint began_at;
    std::shared_ptr<const SchemaAccess> access;
    std::optional<LocalConnection> connection;
    std::optional<net::SocketWatch> watch;  // Absent while it connects.
    std::jthread connecting;
  };

  void serve();
  void connect(Reader& reader);
  void step(Reader& reader, bool is_first);
  void fail(Reader& reader, const std::string& reason);
  static void finish(Reader& reader);

  net::Loop& loop_;
  CacheIndex& index_;
  std::atomic<bool> stopping_ = false;
  std::deque<std::weak_ptr<Job>> jobs_;
  std::list<Reader> readers_;
};

}  // namespace cbc::aware
