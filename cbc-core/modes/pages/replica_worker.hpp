#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "cbc-core/net/loop.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"
#include "support/endpoint.hpp"

namespace cbc::pages {

// PollingSettings say how the polling connection reads SQL. Only a session that does so alike can be polled
// for.
struct PollingSettings {
  std::string user;
  std::string database;
  std::string encoding;
  // The session has no settings of its own, converts no encoding, and takes backslashes literally.
  bool is_standard = false;
};

// A ReplicaWorker is a thread with the connection to the replica. It works through jobs in order, and
// connects again whenever the connection breaks. All callbacks run on the loop.
class ReplicaWorker {
 public:
  // A job runs on the thread. What it returns is then called on the loop.
  using Job = std::function<std::function<void()>(BlockingConnection&)>;
  using Submit = std::function<void(Job)>;

  struct Events {
    std::function<void(PollingSettings)> on_connected;
    // Jobs may have been dropped.
    std::function<void(const std::string& reason)> on_lost;
  };

  ReplicaWorker(net::Loop& loop, std::string connection_string, Endpoint replica, Events events);
  ~ReplicaWorker();

  // Any thread may call it.
  void submit(Job job);

 private:
  void work();
  void serve(BlockingConnection& database);
  PollingSettings examine(BlockingConnection& database) const;

  net::Loop& loop_;
  std::string connection_string_;
  Endpoint replica_;
  Events events_;
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  std::condition_variable has_work_;
  std::deque<Job> jobs_;
  std::thread thread_{[this] { work(); }};
};

}  // namespace cbc::pages
