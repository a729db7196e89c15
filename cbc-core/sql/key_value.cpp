#include "cbc-core/sql/key_value.hpp"

#include <fmt/format.h>

#include <charconv>

namespace cbc::sql {
namespace {

constexpr std::size_t longest_text_key = 128;
constexpr Oid int8_type = 20, int2_type = 21, int4_type = 23, text_type = 25, varchar_type = 1043,
              uuid_type = 2950;

std::optional<std::string> integer_key(std::string_view text) {
  std::int64_t value = 0;
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || rest != text.data() + text.size()) return std::nullopt;
  return std::to_string(value);
}

std::optional<std::string> uuid_key(std::string_view text) {
  std::string digits;
  for (const unsigned char letter : text) {
    if (std::isxdigit(letter)) digits += std::tolower(letter);
  }
  return digits.size() == 32 ? std::optional{digits} : std::nullopt;
}

// Signs, blanks, hyphens, braces, letter case and leading zeros are how the spellings of one value differ.
std::string significant_letters(std::string_view text) {
  std::string key;
  for (const unsigned char letter : text) {
    const bool counts = std::isalnum(letter) && (letter != '0' || !key.empty());
    if (counts && key.size() < longest_text_key) key += std::tolower(letter);
  }
  return key;
}

// As in 0x10, 0o20 and 0b1_0000, which PostgreSQL 16 reads as integers, or in 16.0 and 1.6e1.
bool may_be_number_in_other_digits(std::string_view text) {
  std::string bare;
  for (const unsigned char letter : text) {
    if (!std::isspace(letter) && letter != '_') bare += std::tolower(letter);
  }
  const std::string_view digits =
      std::string_view{bare}.substr(bare.starts_with('-') || bare.starts_with('+'));
  const auto has_only = [&](std::string_view letters) {
    return digits.find_first_not_of(letters) == digits.npos;
  };
  if (digits.starts_with("0x") || digits.starts_with("0o")) return has_only("0123456789abcdefox");
  if (digits.starts_with("0b")) return has_only("01b");
  return has_only("0123456789.e+-") && digits.find_first_of(".e") != digits.npos;
}

// The key's type is not known. Such a number may be a text or a UUID too, and only a collation can tell which
// other letters a letter outside ASCII equals.
std::optional<std::string> loosened(std::string_view text) {
  if (!is_ascii(text) || may_be_number_in_other_digits(text)) return std::nullopt;
  return significant_letters(text);
}

}  // namespace

KeyKind key_kind_of(Oid type) {
  if (type == int2_type || type == int4_type || type == int8_type) return KeyKind::integer;
  if (type == text_type || type == varchar_type) return KeyKind::text;
  return type == uuid_type ? KeyKind::uuid : KeyKind::none;
}

std::optional<std::string> key_of_text(KeyKind kind, std::string_view text) {
  if (kind == KeyKind::integer) return integer_key(text);
  if (kind == KeyKind::uuid) return uuid_key(text);
  return kind == KeyKind::text ? std::optional{std::string{text.substr(0, longest_text_key)}} : std::nullopt;
}

std::optional<std::string> key_of_literal(KeyKind kind, const Literal& literal, bool negated) {
  if (literal.kind == Literal::Kind::string && !negated) return key_of_text(kind, literal.value);
  if (literal.kind != Literal::Kind::integer || kind != KeyKind::integer) return std::nullopt;
  return integer_key((negated ? "-" : "") + literal.value);
}

std::optional<std::string> key_of_parameter(KeyKind kind, Oid type, bool binary, std::string_view bytes) {
  if (key_kind_of(type) != kind) return std::nullopt;
  if (!binary || kind == KeyKind::text) return key_of_text(kind, bytes);
  std::string digits;
  std::uint64_t value = !bytes.empty() && (bytes.front() & 0x80) ? ~std::uint64_t{0} : 0;
  for (const unsigned char byte : bytes.substr(0, 16)) {
    value = value << 8 | byte;
    digits += fmt::format("{:02x}", byte);
  }
  return kind == KeyKind::uuid ? uuid_key(digits) : std::to_string(static_cast<std::int64_t>(value));
}

std::optional<std::string> loose_key_of_literal(const Literal& literal) {
  return literal.kind == Literal::Kind::other ? std::nullopt : loosened(literal.value);
}

std::optional<std::string> loose_key_of_parameter(Oid type, bool binary, std::string_view bytes) {
  const KeyKind kind = key_kind_of(type);
  if (kind == KeyKind::none && (binary || type != 0)) return std::nullopt;
  if (!binary || kind == KeyKind::text) return loosened(bytes);
  const auto key = key_of_parameter(kind, type, binary, bytes);
  return key ? loosened(*key) : std::nullopt;
}

}  // namespace cbc::sql
