#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace cbc::sites {

struct Statement {
  std::string name;
  std::string sql;

  bool only_reads() const { return sql.starts_with("SELECT"); }
  bool changes_rows() const {
    return !only_reads() && sql != "BEGIN" && sql != "COMMIT" && sql != "ROLLBACK";
  }
};

// All that a site may send.
class Statements {
 public:
  Statement add(std::string sql) { return add(Statement{"s" + std::to_string(all_.size()), std::move(sql)}); }
  Statement add(Statement named) { return all_.emplace_back(std::move(named)); }
  // Pages go on asking for `statement`, and get the rows of `sql`, which takes the same parameters.
  void reword(const Statement& statement, const std::string& sql) {
    for (Statement& known : all_) {
      if (known.name == statement.name) known.sql = sql;
    }
  }
  // As it has been reworded.
  const std::string& sql_of(const Statement& statement) const {
    const auto known = std::ranges::find(all_, statement.name, &Statement::name);
    return known == all_.end() ? statement.sql : known->sql;
  }
  const std::vector<Statement>& all() const { return all_; }

 private:
  std::vector<Statement> all_;
};

}  // namespace cbc::sites
