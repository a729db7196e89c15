#include "cbc-core/modes/content-aware/containment/value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <chrono>
#include <cmath>

#include "cbc-core/sql/key_value.hpp"
#include "cbc-core/wire/message.hpp"

namespace cbc::aware {
namespace {

struct PortableType {
  std::string_view name;
  sql::Oid oid;
  sql::Oid array;
};

constexpr std::array<PortableType, 22> portable_types{{
    {"bool", 16, 1000},        {"bytea", 17, 1001},         {"int8", 20, 1016},       {"int2", 21, 1005},
    {"int4", 23, 1007},        {"text", 25, 1009},          {"json", 114, 199},       {"cidr", 650, 651},
    {"float4", 700, 1021},     {"float8", 701, 1022},       {"macaddr", 829, 1040},   {"inet", 869, 1041},
    {"bpchar", 1042, 1014},    {"varchar", 1043, 1015},     {"date", 1082, 1182},     {"time", 1083, 1183},
    {"timestamp", 1114, 1115}, {"timestamptz", 1184, 1185}, {"interval", 1186, 1187}, {"numeric", 1700, 1231},
    {"uuid", 2950, 2951},      {"jsonb", 3802, 3807},
}};

constexpr std::uint64_t sign_bit = std::uint64_t{1} << 63;

template <typename Number>
std::optional<Number> whole_text_as(std::string_view text) {
  Number number{};
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc{} && rest == text.data() + text.size() ? std::optional{number} : std::nullopt;
}

std::string big_endian(std::uint64_t number) {
  std::string bytes(8, '\0');
  for (int i = 7; i >= 0; --i, number >>= 8) bytes[i] = static_cast<char>(number);
  return bytes;
}

std::optional<std::string> ordered_integer(std::optional<std::int64_t> number) {
  return number ? std::optional{big_endian(*number ^ sign_bit)} : std::nullopt;
}

std::optional<std::int64_t> binary_integer(std::string_view bytes, std::size_t size) {
  if (bytes.size() != size) return std::nullopt;
  wire::Reader reader{bytes};
  if (size == 2) return static_cast<std::int16_t>(reader.int16());
  return size == 4 ? static_cast<std::int32_t>(reader.int32()) : static_cast<std::int64_t>(reader.int64());
}

// The bytes are digits of base 10,000, with the first one's weight. The server cuts off those past the scale.
std::optional<std::string> text_of_binary_numeric(std::string_view bytes) {
  wire::Reader reader{bytes};
  const int count = reader.int16(), weight = static_cast<std::int16_t>(reader.int16());
  const int sign = reader.int16(), scale = reader.int16();
  std::string digits = "0";
  for (int i = 0; i < count && reader.ok(); ++i) digits += fmt::format("{:04}", reader.int16());
  const int exponent = 4 * (weight + 1 - count);
  const int last_zeros = digits.size() - (digits.find_last_not_of('0') + 1);
  if (!reader.finished() || (sign != 0 && sign != 0x4000) || -exponent - last_zeros > scale)
    return std::nullopt;
  return fmt::format("{}{}e{}", sign ? "-" : "", digits, exponent);
}

// The text of a value that a number column takes as an exact number.
std::optional<std::string> decimal_text(const Value& value) {
  if (is_integer(value.type)) {
    const auto number = integer_of(value);
    return number ? std::optional{std::to_string(*number)} : std::nullopt;
  }
  if (value.type != type::numeric && value.type != type::unknown) return std::nullopt;
  return value.binary ? text_of_binary_numeric(*value.bytes) : value.bytes;
}

// The bytes are a sign, the decimal point's place and the digits. Negative numbers have all three reversed.
std::optional<std::string> ordered_decimal(std::string_view text) {
  const bool negative = text.starts_with('-');
  text.remove_prefix(negative);
  const std::size_t mark = std::min(text.find_first_of("eE"), text.size());
  const auto exponent = mark == text.size() ? 0 : whole_text_as<std::int16_t>(text.substr(mark + 1));
  std::string digits{text.substr(0, mark)};
  const std::size_t point = std::min(digits.find('.'), digits.size());
  digits.erase(point, 1);
  if (!exponent || digits.empty() || digits.find_first_not_of("0123456789") != digits.npos)
    return std::nullopt;
  const std::size_t first = digits.find_first_not_of('0');
  if (first == digits.npos) return "0";
  std::string bytes = *ordered_integer(static_cast<std::int64_t>(point - first) + *exponent) +
                      digits.substr(first, digits.find_last_not_of('0') + 1 - first);
  if (!negative) return "1" + bytes;
  for (char& byte : bytes) byte = static_cast<char>(~byte);
  return "-" + bytes + '\xff';
}

// A string takes the column's precision, and a number is compared at double precision.
std::optional<double> real_of(sql::Oid column_type, const Value& value) {
  const sql::Oid own_type = value.type == type::unknown ? column_type : value.type;
  if (own_type != type::float4 && own_type != type::float8) {
    const auto text = decimal_text(value);
    return text ? whole_text_as<double>(*text) : std::nullopt;
  }
  const bool is_short = own_type == type::float4;
  if (!value.binary && is_short) return whole_text_as<float>(*value.bytes);
  if (!value.binary) return whole_text_as<double>(*value.bytes);
  const auto bits = binary_integer(*value.bytes, is_short ? 4 : 8);
  if (!bits) return std::nullopt;
  return is_short ? std::bit_cast<float>(static_cast<std::int32_t>(*bits)) : std::bit_cast<double>(*bits);
}

std::optional<std::string> ordered_real(std::optional<double> number) {
  if (!number || std::isnan(*number)) return std::nullopt;
  const auto bits = std::bit_cast<std::uint64_t>(*number == 0 ? 0.0 : *number);
  return big_endian(bits & sign_bit ? ~bits : bits | sign_bit);
}

std::optional<std::int64_t> boolean_of(const Value& value) {
  const std::string& text = *value.bytes;
  if (value.binary) return text.size() == 1 ? std::optional{text[0] != 0} : std::nullopt;
  if (text == "t" || text == "true" || text == "TRUE" || text == "1") return 1;
  return text == "f" || text == "false" || text == "FALSE" || text == "0" ? std::optional{0} : std::nullopt;
}

struct Timestamp {
  std::chrono::days day{};  // Since 2000-01-01, as PostgreSQL counts.
  std::chrono::microseconds time_of_day{};
  std::optional<std::chrono::minutes> offset;
};

// After a mismatch a TimestampReader yields zeros and stays failed, so callers check once.
class TimestampReader {
 public:
  explicit TimestampReader(std::string_view text) : rest_{text} {}

  bool take(char letter) {
    const bool found = rest_.starts_with(letter);
    rest_.remove_prefix(found);
    return found;
  }

  bool has_digit() const { return !rest_.empty() && rest_[0] >= '0' && rest_[0] <= '9'; }

  int number(int digits, int most) {
    int value = 0;
    for (; digits > 0 && has_digit(); --digits, rest_.remove_prefix(1)) value = value * 10 + rest_[0] - '0';
    ok_ = ok_ && digits == 0 && value <= most;
    return value;
  }

  int after(char separator, int most) {
    ok_ = ok_ && take(separator);
    return number(2, most);
  }

  bool finished() const { return ok_ && rest_.empty(); }

 private:
  std::string_view rest_;
  bool ok_ = true;
};

void read_time(TimestampReader& reader, Timestamp& stamp) {
  using namespace std::chrono;
  stamp.time_of_day = hours{reader.number(2, 23)};
  stamp.time_of_day += minutes{reader.after(':', 59)};
  if (reader.take(':')) {
    stamp.time_of_day += seconds{reader.number(2, 59)};
    const bool has_fraction = reader.take('.');
    for (microseconds unit{100'000}; has_fraction && unit.count() > 0 && reader.has_digit(); unit /= 10)
      stamp.time_of_day += unit * reader.number(1, 9);
  }
  if (const bool is_behind = reader.take('-'); is_behind || reader.take('+')) {
    minutes offset = hours{reader.number(2, 15)};
    if (reader.take(':')) offset += minutes{reader.number(2, 59)};
    stamp.offset = is_behind ? -offset : offset;
  } else if (reader.take('Z')) {
    stamp.offset = minutes{0};
  }
}

// Reads only YYYY-MM-DD[ HH:MM[:SS[.FFFFFF]]][Z|+HH[:MM]], which means the same under every DateStyle.
std::optional<Timestamp> read_iso_timestamp(std::string_view text) {
  using namespace std::chrono;
  TimestampReader reader{text};
  const year its_year{reader.number(4, 9999)};
  const month its_month(reader.after('-', 12));
  const year_month_day date{its_year, its_month, day(reader.after('-', 31))};
  Timestamp stamp{sys_days{date} - sys_days{year{2000} / January / 1}};
  if (reader.take(' ') || reader.take('T')) read_time(reader, stamp);
  return reader.finished() && date.ok() && its_year != year{0} ? std::optional{stamp} : std::nullopt;
}

// The result is in the column's own unit: days or microseconds since the year 2000.
std::optional<std::int64_t> time_of(sql::Oid column_type, const Value& value, bool in_utc) {
  const sql::Oid own_type = value.type == type::unknown ? column_type : value.type;
  if (own_type != column_type && (own_type != type::date || column_type != type::timestamp))
    return std::nullopt;
  if (value.binary) {
    return own_type == column_type ? binary_integer(*value.bytes, own_type == type::date ? 4 : 8)
                                   : std::nullopt;
  }
  const auto stamp = read_iso_timestamp(*value.bytes);
  if (!stamp || (own_type == type::date && stamp->time_of_day.count() != 0)) return std::nullopt;
  if (column_type == type::date) return stamp->day.count();
  if (column_type == type::timestamp) return (stamp->day + stamp->time_of_day).count();
  if (!stamp->offset && !in_utc) return std::nullopt;
  return (stamp->day + stamp->time_of_day - stamp->offset.value_or(std::chrono::minutes{0})).count();
}

}  // namespace

bool is_portable(sql::Oid oid) {
  return std::any_of(portable_types.begin(), portable_types.end(),
                     [&](const PortableType& known) { return known.oid == oid || known.array == oid; });
}

std::optional<sql::Oid> portable_type_named(std::string_view name, bool is_array) {
  for (const PortableType& known : portable_types) {
    if (known.name == name) return is_array ? known.array : known.oid;
  }
  return std::nullopt;
}

bool is_integer(sql::Oid oid) { return sql::key_kind_of(oid) == sql::KeyKind::integer; }
bool is_text(sql::Oid oid) { return sql::key_kind_of(oid) == sql::KeyKind::text; }
bool is_discrete(sql::Oid oid) { return is_integer(oid) || oid == type::date || oid == type::boolean; }

bool has_fixed_spelling(sql::Oid oid) {
  return sql::key_kind_of(oid) != sql::KeyKind::none || oid == type::boolean || oid == type::bpchar ||
         oid == type::numeric || oid == type::jsonb;
}

std::optional<std::int64_t> integer_of(const Value& value) {
  if (!value.bytes || (!is_integer(value.type) && value.type != type::unknown)) return std::nullopt;
  if (!value.binary) return whole_text_as<std::int64_t>(*value.bytes);
  return binary_integer(*value.bytes, value.type == type::int2 ? 2 : value.type == type::int4 ? 4 : 8);
}

std::optional<std::string> ordered_bytes(sql::Oid column_type, const Value& value, bool in_utc) {
  const bool is_of_column = value.type == column_type || value.type == type::unknown;
  if (is_integer(column_type)) return ordered_integer(integer_of(value));
  if (is_text(column_type)) return is_of_column || is_text(value.type) ? value.bytes : std::nullopt;
  switch (column_type) {
    case type::numeric: {
      const auto text = decimal_text(value);
      return text ? ordered_decimal(*text) : std::nullopt;
    }
    case type::float4:
    case type::float8:
      return ordered_real(real_of(column_type, value));
    case type::date:
    case type::timestamp:
    case type::timestamptz:
      return ordered_integer(time_of(column_type, value, in_utc));
    case type::boolean:
      return is_of_column ? ordered_integer(boolean_of(value)) : std::nullopt;
    case type::uuid:
      return is_of_column ? sql::key_of_parameter(sql::KeyKind::uuid, type::uuid, value.binary, *value.bytes)
                          : std::nullopt;
    default:
      return std::nullopt;
  }
}

}  // namespace cbc::aware
