#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/sql/tokens.hpp"

// One spelling for all the values that compare equal, whether they come from the WAL, a literal or a
// parameter. Nothing is returned when that cannot be vouched for. Different values may share a spelling.
namespace cbc::sql {

KeyKind key_kind_of(Oid type);

std::optional<std::string> key_of_text(KeyKind kind, std::string_view text);
std::optional<std::string> key_of_literal(KeyKind kind, const Literal& literal, bool negated);
std::optional<std::string> key_of_parameter(KeyKind kind, Oid type, bool binary, std::string_view bytes);

// These are for a value of which only a templates file says that it is a key: an integer, a text or a UUID.
std::optional<std::string> loose_key_of_literal(const Literal& literal);
// `type` is zero if it is not known.
std::optional<std::string> loose_key_of_parameter(Oid type, bool binary, std::string_view bytes);

}  // namespace cbc::sql
