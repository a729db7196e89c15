#pragma once

#include <atomic>

#include "cbc-core/clock.hpp"
#include "support/libpq.hpp"

namespace cbc {

// A BlockingConnection runs the proxy's own statements through libpq. No call waits for ever: each throws
// DatabaseError when its time is up, and as soon as `stopping` is set.
class BlockingConnection {
 public:
  // All but the last get settings that no default of the role can disturb.
  enum class Use { queries, replication, as_application };

  struct Parameter {
    Oid type = 0;
    std::optional<std::string> value;
    bool is_binary = false;
  };

  BlockingConnection(const std::string& connection_string, Use use, const std::atomic<bool>& stopping);

  // Returns the rows of the last statement.
  pq::Rows query(std::string_view sql, Duration patience = std::chrono::seconds{60});
  // These two throw only if the connection is lost.
  pq::Rows execute(const std::string& sql, const std::vector<Parameter>& parameters);
  std::optional<std::vector<Oid>> parameter_types(const std::string& sql, const std::vector<Oid>& declared,
                                                  const std::vector<std::string>& search_path);

  PGconn* handle() const { return connection_.get(); }
  [[noreturn]] void fail() const;
  // Waits for one of poll()'s events on the socket.
  void await(short event, TimePoint deadline) const;

 private:
  // Returns the result of the last statement, or of the one that failed.
  pq::Rows last_result(int was_sent, Duration patience = std::chrono::seconds{60});

  pq::Connection connection_;
  const std::atomic<bool>& stopping_;
};

}  // namespace cbc
