#pragma once

#include "cbc-core/modes/pages/instance.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::pages {

// A Poll is the polling query of one query type. It runs all the given instances again, each row behind its
// instance's number:
//   SELECT i.n, q.* FROM (VALUES (0, $1), (1, $2)) i(n, p1), LATERAL (SELECT ... WHERE a = i.p1) q
// Instances with other literals are further branches of a UNION ALL.
class Poll {
 public:
  explicit Poll(Instances instances);

  // Tells for each instance whether its rows are known to be the same. Throws DatabaseError only if the
  // connection is lost.
  std::vector<bool> run(BlockingConnection& replica) const;

 private:
  void add_branch(const std::string& subquery, const std::vector<std::size_t>& numbers);

  Instances instances_;
  std::vector<bool> is_asked_;
  std::string sql_;
  std::vector<BlockingConnection::Parameter> parameters_;
};

}  // namespace cbc::pages
