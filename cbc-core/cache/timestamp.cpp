#include "cbc-core/cache/timestamp.hpp"

#include "cbc-core/wire/message.hpp"

namespace cbc::cache {
namespace {

namespace chrono = std::chrono;

constexpr chrono::sys_days postgres_epoch = chrono::year{2000} / 1 / 1;

// A Fields reads a text from its start. After a mistake it stays failed, so the caller checks once.
struct Fields {
  bool has_digit() const { return !rest.empty() && rest.front() >= '0' && rest.front() <= '9'; }

  bool take(char letter) {
    const bool is_there = rest.starts_with(letter);
    rest.remove_prefix(is_there);
    return is_there;
  }

  int number(int digits, int most) {
    int value = 0;
    for (; digits > 0 && has_digit(); --digits, rest.remove_prefix(1))
      value = 10 * value + rest.front() - '0';
    is_sound &= digits == 0 && value <= most;
    return value;
  }

  int number_behind(char separator, int most) {
    is_sound &= take(separator);
    return number(2, most);
  }

  std::string_view rest;
  bool is_sound = true;
};

chrono::seconds read_date_and_time(Fields& text) {
  const chrono::year year{text.number(4, 9999)};
  const chrono::month month(text.number_behind('-', 12));
  const chrono::year_month_day date{year, month, chrono::day(text.number_behind('-', 31))};
  text.is_sound &= date.ok() && year >= chrono::year{1000} && (text.take('T') || text.take(' '));
  const chrono::hours hours{text.number(2, 23)};
  const chrono::minutes minutes{text.number_behind(':', 59)};
  const chrono::seconds seconds{text.number_behind(':', 59)};
  if (!text.is_sound) return {};
  return chrono::sys_days{date} - postgres_epoch + hours + minutes + seconds;
}

Span read_fraction(Fields& text) {
  if (!text.take('.')) return {0, 0};
  text.is_sound &= text.has_digit();
  std::int64_t nanoseconds = 0;
  for (std::int64_t unit = 100'000'000; unit > 0 && text.has_digit(); unit /= 10)
    nanoseconds += unit * text.number(1, 9);
  return {nanoseconds / 1000, (nanoseconds + 999) / 1000};
}

}  // namespace

std::optional<Timestamp> Timestamp::of_text(std::string_view text, bool has_zone) {
  Fields fields{text};
  chrono::microseconds time = read_date_and_time(fields);
  const Span fraction = read_fraction(fields);
  Zone zone = fields.take('Z') ? Zone::zulu : Zone::none;
  if (zone == Zone::none && !fields.rest.empty()) {
    fields.take(' ');
    const bool is_west = fields.take('-');
    fields.is_sound &= is_west || fields.take('+');
    chrono::minutes offset = chrono::hours{fields.number(2, 15)};
    if (fields.take(':') || fields.has_digit()) offset += chrono::minutes{fields.number(2, 59)};
    if (has_zone) time += is_west ? offset : -offset;
    zone = Zone::offset;
  }
  if (!fields.is_sound || !fields.rest.empty()) return std::nullopt;
  return Timestamp{{time.count() + fraction.first, time.count() + fraction.last}, zone};
}

std::optional<Timestamp> Timestamp::of_binary(std::string_view bytes) {
  constexpr std::int64_t farthest = chrono::microseconds{chrono::years{5000}}.count();
  wire::Reader reader{bytes};
  const auto value = static_cast<std::int64_t>(reader.int64());
  if (!reader.finished() || value < -farthest || value > farthest) return std::nullopt;
  return Timestamp{{value, value}};
}

}  // namespace cbc::cache
