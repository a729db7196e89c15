#pragma once

#include <set>

#include "cbc-core/cache/template.hpp"
#include "cbc-core/modes/replica/agreement.hpp"

namespace cbc::replica {

// Whether a text is one that the standby may run.
bool only_reads(const cache::Query& query);

// A client's prepared statements. A named one is parsed at the origin, which so has the say on what exists.
// It runs on the standby only if both servers describe it alike. One that is in doubt, or past the bound on
// their size, is forgotten, and so runs at the origin.
class Statements {
 public:
  struct Statement {
    struct Description {
      bool is_awaited = false;
      std::optional<std::size_t> digest;
    };

    std::string parse;  // The whole message.
    std::shared_ptr<const cache::Query> query;
    std::uint64_t version = 0;  // Of the session's state when it was parsed.
    Description at_origin;
    Description on_standby;
    std::size_t charge = 0;
  };

  Statements(Backend& origin, Backend& standby) : origin_{origin}, standby_{standby} {}

  Statement* find(std::string_view name) const;
  void on_parse_at_origin(std::string_view name, Statement statement);
  // The unnamed statement, which the origin lacks.
  void on_parse_on_standby(Statement statement);
  void forget(std::string_view name);
  void forget_all();
  // A request with it has failed there, so it is prepared anew before its next use.
  void doubt_on_standby(std::string_view name);

  // Has the new ones described. Only outside a transaction block.
  void ask_origin();
  // Prepares the new ones that were parsed in this version of the state, which the standby's session has. So
  // a pool that prepares at its start pays for no parsing later.
  void prepare_new(std::uint64_t version);
  // The origin has answered everything. Which messages an error voided is not tracked.
  void forget_new();
  void confirm_new() { unconfirmed_.clear(); }

  // Prepares it again, unless it may run on the standby already.
  void prepare(std::string_view name, std::uint64_t version);
  Leave leave(std::string_view name) const;

 private:
  using Names = std::set<std::string, std::less<>>;

  bool remember(std::string_view name, Statement statement);
  void describe(Backend& server, std::string_view name, Statement::Description Statement::*side);
  void close_on_standby(std::string_view name);

  Backend& origin_;
  Backend& standby_;
  std::map<std::string, std::shared_ptr<Statement>, std::less<>> known_;
  Names unconfirmed_;
  Names undescribed_;
  Names on_standby_;
  std::size_t bytes_ = 0;
};

}  // namespace cbc::replica
