#pragma once

#include "cbc-core/content-aware/planning/instance.hpp"

namespace cbc::aware {

// A column of a RowDescription, without its name and format.
struct ResultField {
  sql::Oid table = 0;
  std::int16_t number = 0;
  sql::Oid type = 0;
  std::int16_t size = 0;
  std::int32_t modifier = -1;
};

// Writes what the origin would answer to a question, from rows that were asked for in other words.
class Reply {
 public:
  using Row = std::span<const std::optional<std::string_view>>;

  // Any fields and values past the plan's targets are ours, and are left out.
  Reply(const Instance& instance, std::span<const ResultField> fields);

  // False if DDL has changed the result's type since the statement was prepared. Only the origin may say so.
  bool is_as_prepared() const { return is_as_prepared_; }
  void add(Row row);
  std::size_t size() const { return bytes_.size(); }
  std::string finish();

 private:
  const Instance& instance_;
  wire::Buffer bytes_;
  std::uint64_t rows_ = 0;
  bool is_as_prepared_ = true;
};

}  // namespace cbc::aware
