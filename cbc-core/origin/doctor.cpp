#include "cbc-core/origin/doctor.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/origin/catalog_sql.hpp"
#include "cbc-core/origin/doctor_sql.hpp"
#include "cbc-core/origin/slot.hpp"
#include "cbc-core/origin/verifiers.hpp"

namespace cbc::origin {
namespace {

// An Examination writes the report, and stays healthy for as long as every required check holds.
class Examination {
 public:
  explicit Examination(std::ostream& report) : report_{report} {}

  // The report is an SQL script, in which everything but the remedies is a comment.
  void add(bool holds, bool required, std::string finding, std::string_view remedy) {
    std::replace_if(
        finding.begin(), finding.end(), [](char letter) { return letter == '\n' || letter == '\r'; }, ' ');
    report_ << fmt::format("-- {:8}{}\n", holds ? "ok" : required ? "MEND" : "advice", finding);
    if (!holds && !remedy.empty()) report_ << remedy << '\n';
    healthy_ &= holds || !required;
  }

  void add(const pq::Rows& checks) {
    for (const pq::Row check : checks) add(check.flag(0), check.flag(1), check.text(2), check.text(3));
  }

  void add_statement(std::string_view statement) { report_ << statement << '\n'; }

  bool healthy() const { return healthy_; }

 private:
  std::ostream& report_;
  bool healthy_ = true;
};

std::string remedy_for_slot(const DatabaseError& error, BlockingConnection& database) {
  const bool names_plugin = std::string_view{error.what()}.find("test_decoding") != std::string_view::npos;
  if (names_plugin && error.sqlstate() == "42501")
    return database.query(doctor_sql::plugin_remedy)[0].text(0);
  if (names_plugin) return "-- Install PostgreSQL's contrib modules, which have test_decoding.";
  if (dynamic_cast<const TooMuchWal*>(&error)) return "-- End that transaction, and run this again.";
  return "-- The service needs two ordinary connections and one for replication; check pg_hba.conf and the "
         "limits on connections.";
}

void try_slot(const Options& options, BlockingConnection& database, const std::atomic<bool>& stopping,
              Examination& examination) {
  try {
    const Slot trial{options.database, database, stopping};
    examination.add(true, true, "a temporary slot with test_decoding works", "");
  } catch (const DatabaseError& error) {
    examination.add(false, true, error.what(), remedy_for_slot(error, database));
  }
}

void examine_tables(BlockingConnection& database, bool decodes, Examination& examination) {
  const auto checks =
      database.query(fmt::format(fmt::runtime(doctor_sql::table_checks), fmt::arg("decodes", decodes),
                                 fmt::arg("is_decoded", catalog_sql::is_decoded)));
  bool has_remedy = false;
  for (const pq::Row check : checks) has_remedy |= !check.text(3).empty();
  if (has_remedy) examination.add_statement(doctor_sql::before_alter_table);
  examination.add(checks);
}

}  // namespace

bool examine(const Options& options, std::ostream& report) {
  const bool decodes = options.changes == Changes::wal;
  const std::atomic<bool> stopping = false;
  Examination examination{report};
  try {
    BlockingConnection database{options.database, BlockingConnection::Use::queries, stopping};
    examination.add(database.query(doctor_sql::server_checks));
    if (options.changes != Changes::none) examination.add(database.query(doctor_sql::catalog_checks));
    if (decodes) {
      examination.add(database.query(doctor_sql::decoding_checks));
      examination.add(database.query(doctor_sql::prepared_checks));
      examination.add(
          database.query(fmt::format(doctor_sql::login_checks, fmt::arg("source", verifier_source_sql))));
      const std::string standbys = database.query("SHOW synchronous_standby_names")[0].text(0);
      examination.add(!would_be_a_standby(database), true,
                      fmt::format("synchronous_standby_names is '{}'", standbys),
                      "-- Commits would wait for cbc-proxy; list the real standbys there by name.");
    }
    if (decodes && examination.healthy()) {
      report.flush();
      try_slot(options, database, stopping, examination);
    }
    if (options.changes != Changes::none) examine_tables(database, decodes, examination);
  } catch (const DatabaseError& error) {
    examination.add(false, true, error.what(),
                    "-- Check the host, port, database, user and password in --db.");
  }
  report << (examination.healthy() ? "-- Ready for `cbc-proxy origin`.\n"
                                   : "-- Not ready: mend the above.\n");
  return examination.healthy();
}

}  // namespace cbc::origin
