#pragma once

#include "cbc-core/modes/content-aware/planning/plan.hpp"
#include "cbc-core/sql/scope.hpp"

namespace cbc::aware {

// Unplannable is thrown at the first thing that a local table may answer otherwise than the origin would.
struct Unplannable {};

inline void require_plannable(bool holds) {
  if (!holds) throw Unplannable{};
}

// A Deparser writes the expressions of one SELECT out as SQL again. Whatever is not known to be portable is
// refused, and so is whatever the origin would refuse but the local database might not.
class Deparser {
 public:
  struct FromItem {
    std::string alias;
    std::size_t side = 0;
  };

  Deparser(std::string_view sql, const sql::Tokens& tokens, const sql::Globals& globals, const Layout& layout,
           std::vector<FromItem> from)
      : sql_{sql}, tokens_{tokens}, globals_{globals}, layout_{layout}, from_{std::move(from)} {}

  Text text(sql::Node expression);
  std::optional<Operand> operand(sql::Node expression);
  // What `*` or `alias.*` stands for.
  std::vector<std::size_t> star(const std::vector<std::string>& names) const;

  // An ON condition sees only its own join's items.
  sql::Scope::Range visible;
  bool computes = false;
  bool aggregates = false;
  std::set<std::size_t> literals_seen;

 private:
  Text column(const std::vector<std::string>& names);
  Text value(sql::Node expression);
  Text operation(sql::Node node);
  Text logic(sql::Node node);
  Text choice(sql::Node node);
  Text call(sql::Node node);
  Text list(sql::Node items, std::string_view separator = ", ");
  bool is_exact_number(const Text& text) const;

  std::string_view sql_;
  const sql::Tokens& tokens_;
  const sql::Globals& globals_;
  const Layout& layout_;
  std::vector<FromItem> from_;
};

// The name that PostgreSQL gives to a result column without an alias.
std::string default_name(sql::Node expression);

// conditions.cpp
Condition condition_of(sql::Node expression, Deparser& deparser, const Layout& layout);

}  // namespace cbc::aware
