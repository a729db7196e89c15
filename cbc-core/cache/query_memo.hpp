#pragma once

#include <array>

#include "cbc-core/cache/template_registry.hpp"
#include "cbc-core/sql/shortcuts.hpp"

namespace cbc::cache {

// A QueryMemo is one thread's memory of the registry's answers. A text that it has seen lately, or one that
// differs from that only in plain literals, is not scanned and takes no lock.
class QueryMemo {
 public:
  explicit QueryMemo(TemplateRegistry& registry) : registry_{registry} {}

  std::shared_ptr<const Query> query(std::string_view sql, const sql::Dialect& dialect);

 private:
  struct Text {
    std::string sql;
    std::shared_ptr<const Query> query;
  };

  // A Family stands for the texts that differ only in plain literals.
  struct Family {
    std::string skeleton;
    std::shared_ptr<const Template> of;
    bool has_no_cache_hint = false;
    bool depends_on_parse_time = false;
  };

  std::shared_ptr<const Query> by_skeleton(std::string_view sql, const sql::Dialect& dialect);

  TemplateRegistry& registry_;
  std::array<Text, 512> texts_;
  Text last_long_;
  std::array<Family, 512> families_;
  // These two are members only so that their memory is used again.
  sql::Skeleton skeleton_;
  sql::Tokens tokens_;
};

}  // namespace cbc::cache
