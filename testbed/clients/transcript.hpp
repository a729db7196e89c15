#pragma once

#include <optional>
#include <string>
#include <vector>

#include "testbed/nodes/interruption.hpp"

namespace cbc::lab {

// Finds the transactions in the bytes of one PostgreSQL connection without TLS. One lasts from a request on
// an idle connection until the server says that it is idle again.
class Transcript {
 public:
  struct Transaction {
    Clock::time_point began;
    std::string_view name;  // "Login", "Statement" or "Transaction"
    unsigned trips = 0;
    bool failed = false;
    std::optional<Clock::time_point> answered;  // While no reply is awaited.
  };

  void from_client(std::string_view bytes, Clock::time_point now);
  // Returns those that have ended.
  std::vector<Transaction> from_server(std::string_view bytes, Clock::time_point now);
  const std::optional<Transaction>& open() const { return open_; }

 private:
  class Messages {
   public:
    // Takes bytes up to the end of a message, and returns its first few. Nothing if they run out before.
    std::optional<std::string> next(std::string_view& bytes, bool has_type);

   private:
    std::string head_;
    std::size_t seen_ = 0;
  };

  Messages requests_;
  Messages replies_;
  bool has_started_ = false;
  int awaited_refusals_ = 0;  // Of encryption. Each is one byte.
  int awaited_readies_ = 1;
  std::optional<Transaction> open_;
};

}  // namespace cbc::lab
