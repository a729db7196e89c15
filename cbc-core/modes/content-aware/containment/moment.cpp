#include "cbc-core/modes/content-aware/containment/moment.hpp"

namespace cbc::aware {
namespace {

// After a mismatch it yields zeros and stays failed, so callers check once.
class MomentReader {
 public:
  explicit MomentReader(std::string_view text) : rest_{text} {}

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

void read_time(MomentReader& reader, Moment& moment) {
  using namespace std::chrono;
  moment.time_of_day = hours{reader.number(2, 23)};
  moment.time_of_day += minutes{reader.after(':', 59)};
  if (reader.take(':')) {
    moment.time_of_day += seconds{reader.number(2, 59)};
    const bool has_fraction = reader.take('.');
    for (microseconds unit{100'000}; has_fraction && unit.count() > 0 && reader.has_digit(); unit /= 10)
      moment.time_of_day += unit * reader.number(1, 9);
  }
  if (const bool is_behind = reader.take('-'); is_behind || reader.take('+')) {
    minutes offset = hours{reader.number(2, 15)};
    if (reader.take(':')) offset += minutes{reader.number(2, 59)};
    moment.offset = is_behind ? -offset : offset;
  } else if (reader.take('Z')) {
    moment.offset = minutes{0};
  }
}

}  // namespace

std::optional<Moment> read_iso_moment(std::string_view text) {
  using namespace std::chrono;
  MomentReader reader{text};
  const year its_year{reader.number(4, 9999)};
  const month its_month(reader.after('-', 12));
  const year_month_day date{its_year, its_month, day(reader.after('-', 31))};
  Moment moment{sys_days{date} - sys_days{year{2000} / January / 1}};
  if (reader.take(' ') || reader.take('T')) read_time(reader, moment);
  return reader.finished() && date.ok() && its_year != year{0} ? std::optional{moment} : std::nullopt;
}

}  // namespace cbc::aware
