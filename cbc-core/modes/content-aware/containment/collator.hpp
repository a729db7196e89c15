#pragma once

#include <string>

#include "cbc-core/sql/catalog.hpp"

namespace cbc::aware {

// A Collator compares text as PostgreSQL does under one deterministic collation. It is thread-safe.
class Collator {
 public:
  virtual ~Collator() = default;

  int compare(const std::string& a, const std::string& b) const {
    if (a == b) return 0;
    const int order = by_rules(a, b);
    return order != 0 ? order : a.compare(b);
  }

 private:
  virtual int by_rules(const std::string& a, const std::string& b) const = 0;
};

bool orders_by_bytes(const sql::Collation& collation);

// The result lasts as long as the process. Null unless this machine has the very rules that the origin has.
const Collator* collator_for(const sql::Collation& collation, std::string_view encoding);

}  // namespace cbc::aware
