#pragma once

#include <thread>

#include "cbc-core/modes/content-aware/store/local_schema.hpp"
#include "cbc-core/modes/content-aware/store/private_cluster.hpp"

namespace cbc::aware {

// The ConsistencyManager is the one thread that writes to the local database. Each round is one transaction,
// with whole commits of the origin in their order, so that a local query sees a state that the origin has
// had. After any failure it starts again, empty.
class ConsistencyManager {
 public:
  // `readers` is the number of other connections. `ask_for_flush` asks the origin service to flush the WAL.
  // Throws SetupError.
  ConsistencyManager(const Options& options, CacheIndex& index, std::size_t readers,
                     std::function<void()> ask_for_flush);
  ~ConsistencyManager();

  void start();
  // True until its first attempt has succeeded or failed.
  bool is_starting() const { return is_starting_; }

 private:
  void run();
  void serve(const OriginTraits& origin);
  void perform(CacheIndex::Work work, LocalSchema& schema, std::int64_t cycle);
  void make_table(LocalTable& table, LocalSchema& schema);

  const Options& options_;
  CacheIndex& index_;
  std::function<void()> ask_for_flush_;
  std::optional<PrivateCluster> cluster_;
  std::atomic<bool> is_starting_ = true;
  std::atomic<bool> is_ending_ = false;
  std::atomic<bool> is_out_of_time_ = false;
  std::atomic<bool> has_ended_ = false;
  std::string last_failure_;
  std::thread thread_;
};

}  // namespace cbc::aware
