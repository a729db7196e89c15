// What still waits for the link, for the status page.
#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/edge/statistics.hpp"
#include "support/html.hpp"

namespace cbc::edge {
namespace {

constexpr std::size_t most_ranked = 20;

constexpr std::string_view loss_html =
    R"(<tr><td>{}<td class="number">{}<td class="number">{:.2f} s<td>{}<td>{})"
    "\n";

constexpr std::array<std::string_view, sql::reason_names.size()> remedies{
    "If writes to other rows drop it, give its tables REPLICA IDENTITY FULL. If it is evicted, raise "
    "--memory.",
    "Send the writes of a page together, in one statement or a pipeline.",
    "Read outside transactions that write.",
    "Keep it within the edge's limits for SQL.",
    "Check the name, and that the edge has its origin service.",
    "Read a logged table, or cache it for a stated time.",
    "Compare the time with a column, or cache it for a stated time.",
    "Take locks and sequence values only where they are needed.",
    "Write the function in the SQL language, with no SET or SECURITY DEFINER.",
    "Remove the rule.",
    "Remove the comment.",
    "Pass a timestamp in the place of that word.",
    "Read before the transaction's first write, and use READ COMMITTED.",
    "Drop temporary tables after use.",
    "Bind and execute it together, in the unnamed portal.",
    "",
};

struct Advice {
  std::string_view reason;
  std::string_view remedy;
};

constexpr std::array<Advice, sql::login_path_names.size()> login_advice{{
    {},
    {"they were the first of their kind since the roles or the configuration changed",
     "Keep application_name and other start-up parameters the same for all clients."},
    {"this mode or --edge-logins=false relays them", "Use a connection pool in the application."},
    {"the edge had no link to the origin service", "Start the origin service, or mend its link."},
    {"verifiers do not cross a link without a secret", "Give both ends the same --secret-file."},
    {"the origin service may not read verifiers", "Run the grant that cbc-proxy doctor prints."},
    {"the database has a login trigger", "Use a connection pool in the application."},
    {"the role or the database has a connection limit, or the role is about to expire",
     "Lift the limit, and bound the edge with --max-backends."},
    {"the origin asks for another method than SCRAM or trust",
     "Use scram-sha-256 in pg_hba.conf and for the password."},
    {"they are for another database, for replication, or in a later protocol", "Use protocol 3.0."},
}};

struct Loss {
  std::uint64_t microseconds = 0;
  std::uint64_t count = 0;
  std::string what;  // It is HTML.
  Advice advice;
  const cache::Template* of = nullptr;
};

}  // namespace

std::string rows_of_time_lost(const Statistics& now, const Templates& templates) {
  constexpr auto utility = sql::Reason::utility;
  std::vector<Loss> losses{
      {now.utility_microseconds,
       now.forwarded(utility),
       "COMMIT, SET and the like",
       {"they end or change a transaction that is at the origin, or are new to the edge",
        remedies[static_cast<std::size_t>(utility)]}},
      {static_cast<std::uint64_t>(now.pool.waited / std::chrono::microseconds{1}),
       now.pool.waits,
       "Waits for a backend",
       {"all that would do were in use", "Raise --pool-size, or end transactions sooner."}}};
  for (std::size_t path = 1; path < now.logins.size(); ++path)
    losses.push_back({now.logins[path].microseconds, now.logins[path].count, "Logins", login_advice[path]});
  for (const auto& known : templates) {
    if (known->is_counted)
      losses.push_back({known->waited_microseconds, known->forwards, "", {}, known.get()});
  }
  std::erase_if(losses, [](const Loss& loss) { return loss.microseconds == 0; });
  std::ranges::sort(losses, std::greater{}, &Loss::microseconds);
  losses.resize(std::min(losses.size(), most_ranked));
  std::string rows;
  for (Loss& loss : losses) {
    std::string why{loss.advice.reason};
    if (loss.of) {
      const sql::Reason reason = refusal_of(*loss.of);
      loss.what = fmt::format("<code>{}</code>", html_escaped(shortened(loss.of->text)));
      loss.advice.remedy = remedies[static_cast<std::size_t>(reason)];
      why = reason == sql::Reason::none ? "its result was not in the cache" : why_not_cached(*loss.of);
    }
    rows += fmt::format(loss_html, loss.what, loss.count, loss.microseconds / 1e6, html_escaped(why),
                        html_escaped(loss.advice.remedy));
  }
  return rows;
}

}  // namespace cbc::edge
