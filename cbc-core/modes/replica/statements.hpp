#pragma once

#include <set>

#include "cbc-core/modes/replica/agreement.hpp"

namespace cbc::replica {

// Whether a text is one that the standby may run.
bool only_reads(const cache::Query& query);

// StandbyStatements has the standby's copies of a client's named statements. Each is parsed at the origin
// first, which so has the say on what exists, and runs on the standby only if both describe its result alike.
class StandbyStatements {
 public:
  StandbyStatements(const session::Statements& of_client, session::Backend& standby)
      : of_client_{of_client}, standby_{standby} {}

  // Its Parse is on its way to the origin, whose session has this version of its state.
  void add(const std::string& name, const std::shared_ptr<session::Statement>& statement,
           std::uint64_t version);
  void forget(const std::string& name);
  void forget_all();
  // A request with it has failed on the standby, so it is prepared anew before its next use.
  void doubt(const std::string& name);

  // Prepares the new ones that were parsed in this version of the state, which the standby's session has. So
  // a pool that prepares at its start pays for no parsing later.
  void prepare_new(std::uint64_t version);
  // The origin has answered everything. Those whose Parse has failed are forgotten.
  void confirm_new();
  // Prepares it again, unless it may run on the standby already.
  void prepare(const std::string& name, std::uint64_t version);
  Permission permission(const std::string& name) const;

 private:
  struct Copy {
    std::weak_ptr<session::Statement> of;
    std::uint64_t version = 0;
    bool is_on_standby = false;
    Permission permission = Permission::refused;
  };

  // Null unless the name still means the statement of which it is a copy.
  std::shared_ptr<Copy> find(const std::string& name) const;

  const session::Statements& of_client_;
  session::Backend& standby_;
  std::map<std::string, std::shared_ptr<Copy>> copies_;
  std::set<std::string> unconfirmed_;
};

}  // namespace cbc::replica
