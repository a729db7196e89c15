#pragma once

#include "cbc-core/modes/content-aware/planning/instance.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::aware {

// A Reply writes what the origin would answer to a read, from rows that were asked for in other words.
class Reply {
 public:
  using Row = std::span<const std::optional<std::string_view>>;

  // Any fields and values past the plan's targets are ours, and are left out.
  Reply(const Instance& instance, std::span<const wire::Field> fields);

  // False if DDL has changed the result's type since the statement was prepared. Only the origin may say so.
  bool is_as_prepared() const { return is_as_prepared_; }
  void add(Row row);
  std::string finish();

 private:
  const Instance& instance_;
  wire::Buffer bytes_;
  std::uint64_t rows_ = 0;
  bool is_as_prepared_ = true;
};

}  // namespace cbc::aware
