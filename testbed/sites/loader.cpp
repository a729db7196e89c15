#include "testbed/sites/loader.hpp"

#include <fmt/format.h>

#include "support/error.hpp"
#include "testbed/sites/connection_options.hpp"

namespace cbc::sites {
namespace {

constexpr std::size_t copy_block = 256 << 10;
constexpr std::string_view duplicate_table = "42P07";

// FREEZE spares the first readers from rewriting every page, which would fall into a measured run.
constexpr std::string_view copy_statement = "COPY {} FROM STDIN (FREEZE)";

}  // namespace

Loader::Loader(const std::string& dsn) {
  try {
    connection_ = open_connection(dsn, PQconnectdbParams);
  } catch (const DatabaseError& error) {
    fail(error);
  }
  execute("BEGIN");
}

void Loader::execute(const std::string& sql) { check(pq::Rows{PQexec(connection_.get(), sql.c_str())}); }

void Loader::copy(std::string_view table, const std::function<void()>& write_rows) {
  tables_.emplace_back(table);
  execute(fmt::format(copy_statement, table));
  write_rows();
  send_rows();
  if (PQputCopyEnd(connection_.get(), nullptr) != 1) fail(DatabaseError{*connection_});
  check(pq::Rows{PQgetResult(connection_.get())});
}

void Loader::commit() {
  execute(fmt::format("ANALYZE {}", fmt::join(tables_, ", ")));
  execute("COMMIT");
}

void Loader::add_field(std::string_view text) {
  for (const char letter : text) {
    // In COPY's text format, a backslash takes the special meaning from whatever follows it.
    if (letter == '\\' || letter == '\t' || letter == '\n' || letter == '\r') rows_ += '\\';
    rows_ += letter;
  }
  rows_ += '\t';
}

void Loader::add_field(int number) { add_field(std::to_string(number)); }

void Loader::end_row() {
  rows_.back() = '\n';
  if (rows_.size() >= copy_block) send_rows();
}

void Loader::send_rows() {
  if (PQputCopyData(connection_.get(), rows_.data(), static_cast<int>(rows_.size())) != 1) {
    fail(DatabaseError{*connection_});
  }
  rows_.clear();
}

void Loader::check(const pq::Rows& result) const {
  if (result.get() == nullptr) fail(DatabaseError{*connection_});
  if (result.status() == PGRES_FATAL_ERROR) fail(result.error());
}

void Loader::fail(const DatabaseError& error) {
  const bool not_empty = error.sqlstate() == duplicate_table;
  throw SetupError{fmt::format("nothing was loaded: {}; {}", error.what(),
                               not_empty ? "give --db an empty database (see createdb)"
                                         : "check --db, the user's rights and the server's log")};
}

}  // namespace cbc::sites
