#pragma once

#include <functional>
#include <vector>

#include "support/libpq.hpp"

namespace cbc::sites {

// Fills a database in one transaction, so that a failed or interrupted load leaves nothing behind.
// Each function throws SetupError.
class Loader {
 public:
  explicit Loader(const std::string& dsn);

  void execute(const std::string& sql);
  // Streams the rows that `write_rows` passes to row() into a table that this loader has created.
  void copy(std::string_view table, const std::function<void()>& write_rows);
  template <typename... Fields>
  void row(const Fields&... fields) {
    (add_field(fields), ...);
    end_row();
  }
  void row(const std::vector<std::string>& fields) {
    for (const std::string& field : fields) add_field(field);
    end_row();
  }
  // Also gathers the planner's statistics.
  void commit();

 private:
  void add_field(std::string_view text);
  void add_field(int number);
  void end_row();
  void send_rows();
  void check(const pq::Rows& result) const;
  [[noreturn]] static void fail(const DatabaseError& error);

  pq::Connection connection_;
  std::string rows_;
  std::vector<std::string> tables_;
};

}  // namespace cbc::sites
