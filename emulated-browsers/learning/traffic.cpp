#include "emulated-browsers/learning/traffic.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "emulated-browsers/learning/clients.hpp"
#include "emulated-browsers/learning/combined_log.hpp"
#include "emulated-browsers/learning/json_log.hpp"
#include "emulated-browsers/learning/kinds.hpp"
#include "support/error.hpp"
#include "support/line_reader.hpp"

namespace cbc::browsers::learning {
namespace {

constexpr std::size_t longest_log_line = 16 << 20;
constexpr int most_wrappers = 3;
constexpr std::int64_t seconds_to_follow_a_redirect = 2;
constexpr std::string_view sample_log_line =
    R"(192.0.2.1 - - [10/Oct/2026:13:55:36 +0000] "GET / HTTP/1.1" 200 2326)";

// The traffic before its clients are known.
struct Reading {
  Traffic traffic;
  Clients clients;
  std::vector<Clients::Sender> senders;  // One for each visit.
};

std::optional<LogLine> parse_log_line(std::string text) {
  for (int wrappers = 0; wrappers <= most_wrappers; ++wrappers) {
    if (auto line = parse_combined_line(text)) return line;
    const auto record = JsonRecord::parse(text);
    if (!record) break;
    if (auto line = record->request()) return line;
    text = record->wrapped_line();
  }
  return std::nullopt;
}

std::string fault_of(const std::string& text) {
  if (const auto record = JsonRecord::parse(text))
    return fmt::format("lack a field; this one has none for {}. Add it to the log's format",
                       record->missing_field());
  return fmt::format(
      "are not in the common or combined log format, nor JSON; give an access log with lines like: {}",
      sample_log_line);
}

void add_line(Reading& reading, const LogLine& line) {
  Traffic& traffic = reading.traffic;
  const bool posts = line.method == "POST";
  if ((!posts && line.method != "GET") || line.status >= 400 || !line.target.starts_with('/') ||
      is_asset(line.target)) {
    ++traffic.left_out;
  } else {
    reading.senders.push_back(reading.clients.note(line));
    traffic.visits.push_back({0, line.unix_seconds, traffic.targets(line.target), posts,
                              line.status >= 300 && line.status != 304});
  }
}

void add_log(Reading& reading, const std::filesystem::path& path) {
  LineReader reader{path, longest_log_line};
  std::size_t sound = 0, broken = 0, first_broken = 0;
  std::string first_fault;
  for (std::string text; reader.next(text);) {
    if (const auto line = parse_log_line(text)) {
      add_line(reading, *line);
      ++sound;
    } else if (text.find_first_not_of(" \t\r") != std::string::npos && broken++ == 0) {
      first_broken = reader.number();
      first_fault = fault_of(text);
    }
  }
  if (broken > sound)
    throw SetupError{
        fmt::format("{}:{}: this and most other lines {}", path.string(), first_broken, first_fault)};
  if (broken > 0)
    reading.traffic.remarks.push_back(fmt::format("{}: broken lines skipped: {}, the first at line {}.",
                                                  path.string(), broken, first_broken));
}

Traffic with_clients(Reading reading) {
  Traffic& traffic = reading.traffic;
  reading.clients.settle();
  for (std::size_t i = 0; i < traffic.visits.size(); ++i)
    traffic.visits[i].client = reading.clients.number_of(reading.senders[i]);
  if (std::string doubt = reading.clients.doubt(); !doubt.empty())
    traffic.remarks.push_back(std::move(doubt));
  return std::move(traffic);
}

// The browsers will make these requests anyway.
void drop_ends_of_redirects(Traffic& traffic) {
  Visit before{};
  traffic.left_out += std::erase_if(traffic.visits, [&](const Visit& visit) {
    const Visit last = std::exchange(before, visit);
    return last.redirects && last.client == visit.client &&
           visit.time - last.time <= seconds_to_follow_a_redirect && !visit.posts;
  });
}

}  // namespace

Traffic read_traffic(const std::vector<std::filesystem::path>& logs) {
  Reading reading;
  for (const auto& log : logs) add_log(reading, log);
  Traffic traffic = with_clients(std::move(reading));
  std::stable_sort(traffic.visits.begin(), traffic.visits.end(), [](const Visit& one, const Visit& other) {
    return std::tie(one.client, one.time) < std::tie(other.client, other.time);
  });
  drop_ends_of_redirects(traffic);
  return traffic;
}

}  // namespace cbc::browsers::learning
