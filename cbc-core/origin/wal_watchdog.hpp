#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "cbc-core/upstream/blocking_connection.hpp"
#include "support/file_descriptor.hpp"

namespace cbc::origin {

// TooMuchWal says that a slot was dropped for the WAL that it kept.
class TooMuchWal : public DatabaseError {
 public:
  TooMuchWal(const std::string& reason, std::uint64_t transaction)
      : DatabaseError{reason}, transaction_{transaction} {}

  // Returns the ID of the oldest one that was open, or zero. A new slot would wait for it, and keep WAL
  // meanwhile.
  std::uint64_t transaction() const { return transaction_; }

 private:
  std::uint64_t transaction_;
};

// A WalWatchdog ends a replication connection whose temporary slot keeps too much WAL. It has a thread and a
// connection of its own, because the slot's owner may wait for a lock or a transaction while the WAL grows.
class WalWatchdog {
 public:
  // It also ends `replication` if it can no longer watch, and when it is destroyed.
  WalWatchdog(const std::string& connection_string, const BlockingConnection& replication, std::string slot,
              const std::atomic<bool>& stopping);
  WalWatchdog(const WalWatchdog&) = delete;
  ~WalWatchdog();

  // Once it has ended the connection, this throws the reason: TooMuchWal, or another DatabaseError.
  void check() const;

 private:
  void run();
  void watch();
  void end_wal_sender();
  // Returns false if the watchdog is to end.
  bool sleep_for(Duration pause);

  BlockingConnection database_;
  const std::string slot_;
  // This is a duplicate, since libpq may close its own at any time.
  const FileDescriptor socket_;

  mutable std::mutex mutex_;
  std::condition_variable ending_;
  bool is_ending_ = false;
  std::exception_ptr reason_;
  std::thread thread_;
};

// Returns when the transaction with this ID has ended. It holds neither a slot nor a snapshot meanwhile.
void await_transaction(const std::string& connection_string, std::uint64_t transaction,
                       const std::atomic<bool>& stopping);

}  // namespace cbc::origin
