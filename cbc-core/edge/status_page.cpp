// The templates, for people and as CSV.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "cbc-core/edge/statistics.hpp"
#include "support/html.hpp"

namespace cbc::edge {
namespace {

constexpr std::size_t most_listed_templates = 500;
constexpr std::size_t longest_listed_text = 600;

constexpr std::string_view page_html = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>cbc-proxy edge</title>
<style>
body {{ font: 15px/1.4 system-ui, sans-serif; margin: 1.5em; color: #222 }}
table {{ border-collapse: collapse; width: 100% }}
th, td {{ border-bottom: 1px solid #ddd; padding: .35em .7em; text-align: left; vertical-align: top }}
.number {{ text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }}
code {{ overflow-wrap: anywhere }}
</style>
<h1>cbc-proxy edge</h1>
<p>Mode {mode}: <strong>{state}</strong></p>
<p>{hits} hits, {misses} misses and {uncacheable} uncacheable reads. {entries} entries take {megabytes:.1f} of
{limit:.0f} MB. Clients: {clients}.</p>
{paragraphs}<form method="post" action="/purge"><button>Purge the cache</button></form>
<h2>Time lost to the link</h2>
<table><tr><th>What<th class="number">Times<th class="number">Waited<th>Because<th>Remedy
{losses}</table>
<h2>Templates</h2>
<p>The {listed} most used of {total}. Time saved is hits times the mean time of a miss.</p>
<table><tr><th>Template<th class="number">Hits<th class="number">Forwarded<th class="number">Time saved
<th>Not cached because<th>Dropped by changes to
{rows}</table></html>
)";

constexpr std::string_view row_html =
    R"(<tr><td><code>{}</code><td class="number">{}<td class="number">{}<td class="number">{:.1f} s<td>{}<td>{})"
    "\n";

constexpr std::array<std::string_view, sql::reason_names.size()> explanations{
    "",
    "it writes",
    "it is not a query",
    "it cannot be read",
    "a name is not in the catalog",
    "changes to a relation are not in the WAL",
    "it can change without a write",
    "it has a side effect",
    "it may run code that we cannot see",
    "a rule says so",
    "a comment says so",
    "a value may name the current time",
    "its transaction has written, locked, or keeps a snapshot",
    "of the session's state",
    "of how its portal or statement is used",
    "the cache was off",
};

std::string row_of(const cache::Template& known) {
  std::set<std::string> tables;  // A self-join depends on one table twice.
  for (const auto& [watch, keys] : known.dependencies) {
    const auto& columns = watch->rule().key_columns;
    const std::string rows = columns.empty() ? "any row" : fmt::format("by {}", fmt::join(columns, ", "));
    tables.insert(html_escaped(fmt::format("{}, {}: {} so far", watch->name(), rows, watch->matches())));
  }
  const double miss_seconds = known.mean_miss_microseconds() / 1e6;
  return fmt::format(row_html, html_escaped(shortened(known.text)), known.hits.load(), known.forwards.load(),
                     known.hits * miss_seconds, html_escaped(why_not_cached(known)),
                     fmt::join(tables, "<br>"));
}

// The counters move while we sort, so each is read once.
auto most_used(const Templates& templates) {
  std::vector<std::pair<std::uint64_t, const cache::Template*>> by_use;
  by_use.reserve(templates.size());
  for (const auto& known : templates) by_use.emplace_back(known->hits + known->forwards, known.get());
  std::sort(by_use.rbegin(), by_use.rend());
  by_use.resize(std::min(by_use.size(), most_listed_templates));
  return by_use;
}

// On one line, and never as a spreadsheet's formula.
std::string csv_cell(std::string_view text) {
  std::string cell = text.find_first_of("=+-@") == 0 ? "\"'" : "\"";
  for (const char letter : text)
    cell.append(letter == '"' ? 2 : 1, letter == '\n' || letter == '\r' ? ' ' : letter);
  return cell + '"';
}

}  // namespace

std::string shortened(const std::string& text) {
  if (text.size() <= longest_listed_text) return text;
  std::size_t end = longest_listed_text;
  while (end > 0 && (text[end] & 0xC0) == 0x80) --end;  // Not inside a UTF-8 character.
  return text.substr(0, end) + "…";
}

sql::Reason refusal_of(const cache::Template& known) {
  return known.verdict.cacheable() ? known.last_refusal.load() : known.verdict.reason;
}

std::string why_not_cached(const cache::Template& known) {
  const sql::Verdict& verdict = known.verdict;
  const std::string why{explanations[static_cast<std::size_t>(refusal_of(known))]};
  return verdict.culprit.empty() ? why : fmt::format("{} ({})", why, verdict.culprit);
}

std::string template_counters(const Statistics& now, const Templates& templates) {
  std::string text = fmt::format("{}\n", template_counters_header);
  const auto add = [&](std::string_view name, std::uint64_t hits, std::uint64_t forwarded,
                       std::string_view why) {
    text += fmt::format("{},{},{},{}\n", csv_cell(name), hits, forwarded, csv_cell(why));
  };
  for (const auto& [uses, known] : most_used(templates)) {
    if (known->is_counted) add(shortened(known->text), known->hits, known->forwards, why_not_cached(*known));
  }
  // These have no templates that last.
  constexpr auto utility = sql::Reason::utility;
  add("(SET, COMMIT and the like)", 0, now.forwarded(utility),
      explanations[static_cast<std::size_t>(utility)]);
  return text;
}

std::string status_page(const Statistics& now, const Templates& templates) {
  const auto by_use = most_used(templates);
  std::string rows;
  for (const auto& [uses, known] : by_use) rows += row_of(*known);
  std::string paragraphs;
  for (const std::string& paragraph : now.paragraphs) paragraphs += fmt::format("<p>{}</p>\n", paragraph);
  if (const Statistics::Pool& pool = now.pool; pool.opened > 0) {
    paragraphs += fmt::format(
        "<p>The pool has {} clients, of which {} wait. Its backends: {} idle, {} busy and {} pinned.</p>\n",
        pool.clients, pool.waiting, pool.idle, pool.busy, pool.pinned);
  }
  const std::string state =
      now.is_caching ? "serving hits"
                     : "not serving hits" + (now.outage.empty() ? "" : "; origin service: " + now.outage);
  return fmt::format(
      page_html, fmt::arg("mode", now.mode), fmt::arg("state", html_escaped(state)),
      fmt::arg("hits", now.hits), fmt::arg("misses", now.misses), fmt::arg("uncacheable", now.uncacheable),
      fmt::arg("entries", now.store.entries), fmt::arg("megabytes", now.store.bytes / 1e6),
      fmt::arg("limit", now.memory_limit / 1e6), fmt::arg("clients", now.clients),
      fmt::arg("listed", by_use.size()), fmt::arg("total", templates.size()), fmt::arg("rows", rows),
      fmt::arg("losses", rows_of_time_lost(now, templates)), fmt::arg("paragraphs", paragraphs));
}

}  // namespace cbc::edge
