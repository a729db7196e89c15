#pragma once

#include <xxhash.h>

#include "cbc-core/cache/result_cache.hpp"

namespace cbc::pages {

// A RowDigest is the hash of a result's rows, in their order.
class RowDigest {
 public:
  void add(std::optional<std::string_view> value) {
    hash_ =
        XXH3_64bits_withSeed(value.value_or("").data(), value.value_or("").size(), hash_ + value.has_value());
    bytes_ += value.value_or("").size() + bytes_of_an_empty_value;
  }
  void end_row() { add("row"); }
  // About what libpq needs to hold the rows.
  std::size_t bytes() const { return bytes_; }
  bool operator==(const RowDigest&) const = default;

 private:
  static constexpr std::size_t bytes_of_an_empty_value = 17;

  std::size_t bytes_ = 0;
  // It starts by chance in each process, so that nobody can make a change that keeps the hash.
  std::uint64_t hash_ = cache::KeyHash{}("");
};

// An Instance is the paper's query instance: one execution of a query for a page.
struct Instance {
  const cache::Template& of() const { return *query->of; }
  // Its bytes, with an estimate for the indexes. A literal is in the text, and twice more on its own.
  std::size_t charge() const {
    std::size_t bytes = 400 + arguments.size() + query->bare_text.size() + 72 * tags.size() +
                        sizeof(sql::Oid) * parameter_types.size();
    for (const sql::Literal& literal : query->literals) bytes += sizeof literal + 2 * literal.token.size();
    return bytes;
  }

  std::shared_ptr<const cache::Query> query;
  std::string arguments;  // As in Bind.
  std::vector<sql::Oid> parameter_types;
  std::vector<cache::Tag> tags;
  cache::ResultCache::Ticket ticket;
  std::optional<RowDigest> rows;  // Absent if a polling query could not be compared with it.
};

using Instances = std::vector<std::shared_ptr<const Instance>>;

}  // namespace cbc::pages
