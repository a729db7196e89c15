#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "cbc-core/sql/catalog.hpp"

// The built-in types that a local table can hold, and the order of their values.
namespace cbc::aware {

namespace type {
inline constexpr sql::Oid unknown = 0, boolean = 16, int8 = 20, int2 = 21, int4 = 23, text = 25, json = 114,
                          float4 = 700, float8 = 701, bpchar = 1042, varchar = 1043, date = 1082,
                          timestamp = 1114, timestamptz = 1184, numeric = 1700, uuid = 2950, jsonb = 3802,
                          jsonb_array = 3807;
}

// A Value is a parameter, a literal, or a value in a row.
struct Value {
  sql::Oid type = type::unknown;
  std::optional<std::string> bytes;  // Absent for NULL.
  bool binary = false;
};

// Whether every database has the type, and means the same by it.
bool is_portable(sql::Oid type);
std::optional<sql::Oid> portable_type_named(std::string_view name, bool is_array);

bool is_integer(sql::Oid type);
bool is_text(sql::Oid type);
// Whether no setting but the encoding changes the type's text.
bool has_fixed_spelling(sql::Oid type);
// Whether ordered_bytes() gives eight bytes, and the next value has the next number.
bool is_discrete(sql::Oid type);

std::optional<std::int64_t> integer_of(const Value& value);

// Bytes that sort as PostgreSQL compares this value with a column of that type. Text stays as it is. Nothing
// if that cannot be vouched for. `in_utc` says that a time without an offset is in UTC.
std::optional<std::string> ordered_bytes(sql::Oid column_type, const Value& value, bool in_utc);

}  // namespace cbc::aware
