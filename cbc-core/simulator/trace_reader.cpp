#include "cbc-core/simulator/trace_reader.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <charconv>

#include "cbc-core/cache/trace.hpp"
#include "support/error.hpp"
#include "support/nearest.hpp"
#include "support/system.hpp"
#include "support/text_file.hpp"

namespace cbc::simulator {
namespace {

constexpr std::size_t longest_line = 16 << 20;
constexpr std::uint64_t largest_entry = 1 << 30;
constexpr std::uint64_t longest_miss = 1'000'000'000'000;

// In the order of Event::Kind.
constexpr std::array<std::string_view, 6> event_names{"hit",      "miss",     "drop",
                                                      "unstored", "template", "retire"};

bool is_blank(char letter) { return letter == ' ' || letter == '\t' || letter == '\r'; }

std::string shown(std::string_view word) {
  std::string text{word.substr(0, 40)};
  std::replace_if(
      text.begin(), text.end(), [](unsigned char letter) { return !std::isprint(letter); }, '?');
  return text;
}

}  // namespace

TraceReader::TraceReader(std::filesystem::path path)
    : path_{std::move(path)}, file_{::open(path_.c_str(), O_RDONLY | O_CLOEXEC)} {
  if (!file_) fail_with_errno("read " + path_.string(), "check the path and its permissions");
  read_header();
}

void TraceReader::read_header() {
  while (buffer_.size() < 3 && read_more()) continue;
  if (buffer_.starts_with(byte_order_mark)) start_ = byte_order_mark.size();
  if (buffer_.starts_with("\x1F\x8B")) fail("this is compressed; give <(zcat FILE) in its place");
  if (encoding_of(buffer_) != "UTF-8") fail("this looks like UTF-16, and a trace is ASCII; save it as UTF-8");
  if (buffer_.find('\r') != std::string::npos && buffer_.find('\n') == std::string::npos &&
      buffer_.back() != '\r')
    fail("its lines end in CR alone; save it with LF or CRLF");
  if (!next_line() || next_word() != cache::trace_signature) {
    fail(fmt::format("a trace begins with '{} {}'; record one with `cbc-proxy edge --trace FILE`",
                     cache::trace_signature, cache::trace_format));
  }
  if (const std::uint64_t format = number("the format", 10); format != cache::trace_format) {
    fail(fmt::format("its format is {} and this program reads {}; use the release that recorded it", format,
                     cache::trace_format));
  }
}

bool TraceReader::next(Event& event) {
  using Kind = Event::Kind;
  if (!next_line()) return false;
  const std::string_view name = next_word();
  const auto* const known = std::find(event_names.begin(), event_names.end(), name);
  if (known == event_names.end())
    fail(unknown_name("event", shown(name), {event_names.begin(), event_names.end()}));
  const Kind kind = event.kind = static_cast<Kind>(known - event_names.begin());
  if (kind != Kind::unstored) event.subject = number(kind == Kind::drop ? "the watch" : "the template", 10);
  if (kind == Kind::hit || kind == Kind::miss) {
    event.key = number("the key", 16);
    event.bytes = number("the size", 10, largest_entry);
  }
  if (kind == Kind::miss) event.microseconds = number("the time", 10, longest_miss);
  if (!line_.empty() && (kind == Kind::unstored || kind == Kind::retirement))
    fail(fmt::format("'{}' is one word too many; remove it", shown(next_word())));
  event.list.clear();
  while (!line_.empty())
    event.list.push_back(kind == Kind::declaration ? number("a watch", 10) : number("a tag", 16));
  return true;
}

void TraceReader::fail(std::string_view reason) const {
  throw SetupError{
      fmt::format("{}:{}: {}", path_.string(), std::max<std::uint64_t>(line_number_, 1), reason)};
}

// Skips blank lines and comments. A last line without its end is what a killed edge leaves.
bool TraceReader::next_line() {
  do {
    ++line_number_;
    std::size_t end = 0;
    while ((end = buffer_.find('\n', start_)) == std::string::npos) {
      if (buffer_.size() - start_ > longest_line)
        fail("the line is longer than the limit of 16 MiB; check that this is a trace");
      if (read_more()) continue;
      if (start_ < buffer_.size() && line_number_ > 1)
        spdlog::warn("{}:{}: left out, because the line has no end", path_.string(), line_number_);
      return false;
    }
    line_ = std::string_view{buffer_}.substr(start_, end - start_);
    start_ = end + 1;
    while (!line_.empty() && is_blank(line_.front())) line_.remove_prefix(1);
  } while (line_.empty() || line_.front() == '#');
  return true;
}

bool TraceReader::read_more() {
  constexpr std::size_t block = 1 << 16;
  buffer_.erase(0, std::exchange(start_, 0));
  const std::size_t kept = buffer_.size();
  buffer_.resize(kept + block);
  const ssize_t count = ::read(file_.get(), buffer_.data() + kept, block);
  if (count < 0) fail_with_errno("read " + path_.string(), "name a trace file");
  buffer_.resize(kept + count);
  return count > 0;
}

std::string_view TraceReader::next_word() {
  const char* const end = std::find_if(line_.begin(), line_.end(), is_blank);
  const std::string_view word{line_.begin(), end};
  line_ = {std::find_if_not(end, line_.end(), is_blank), line_.end()};
  return word;
}

std::uint64_t TraceReader::number(std::string_view what, int base, std::uint64_t most) {
  const std::string_view word = next_word();
  if (word.empty()) fail(fmt::format("{} is missing; mend or remove the line", what));
  std::uint64_t value = 0;
  const auto [rest, error] = std::from_chars(word.begin(), word.end(), value, base);
  if (error == std::errc{} && rest == word.end() && value <= most) return value;
  fail(
      fmt::format("{} is '{}'; write {}", what, shown(word),
                  base == 16 ? "up to 16 hexadecimal digits" : fmt::format("a whole number up to {}", most)));
}

}  // namespace cbc::simulator
