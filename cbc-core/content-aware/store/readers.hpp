#pragma once

#include <thread>

#include "cbc-core/content-aware/store/index.hpp"
#include "cbc-core/content-aware/store/local_connection.hpp"

namespace cbc::aware {

// A local query that takes longer goes to the origin.
inline constexpr std::chrono::seconds longest_local_wait{2};

// Threads that run queries on the local database, each on a connection of its own.
class Readers {
 public:
  struct Job {
    std::shared_ptr<LocalTable> table;
    Statement statement;
    std::size_t most_bytes = 0;
    session::Waker wake;

    std::atomic<bool> is_done = false;
    std::optional<Rows> rows;  // Absent if it failed, or if they were too large.
  };

  explicit Readers(Index& index) : index_{index} {}
  ~Readers();

  void start(std::size_t count);
  // A job that its owner lets go of is skipped.
  void submit(const std::shared_ptr<Job>& job);

 private:
  struct Seat {
    std::shared_ptr<const Access> access;
    std::optional<LocalConnection> connection;
  };

  void run();
  void perform(Job& job, Seat& seat);

  Index& index_;
  std::mutex mutex_;
  std::condition_variable has_jobs_;
  std::deque<std::weak_ptr<Job>> jobs_;
  std::atomic<bool> stopping_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace cbc::aware
