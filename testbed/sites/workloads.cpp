#include "testbed/sites/workloads.hpp"

#include <algorithm>

#include "support/named.hpp"
#include "support/text_file.hpp"
#include "testbed/sites/connection_options.hpp"
#include "testbed/sites/loader.hpp"
#include "testbed/sites/portal/site.hpp"
#include "testbed/sites/prior_pages.hpp"
#include "testbed/sites/probe_page.hpp"
#include "testbed/sites/rubbos/site.hpp"
#include "testbed/sites/rubis/site.hpp"
#include "testbed/sites/server.hpp"
#include "testbed/sites/tpcw/site.hpp"

namespace cbc::sites {
namespace {

const std::vector<Site>& all_sites() {
  static const std::vector<Site> sites{
      rubbos::site(),
      rubis::site(),
      tpcw::site(),
      portal::site(),
  };
  return sites;
}

const Site& find_site(std::string_view workload) { return find_named(all_sites(), "workload", workload); }

}  // namespace

std::vector<std::string> workload_names() { return names_in(all_sites()); }

std::vector<std::string> data_sizes(std::string_view workload) { return find_site(workload).data_sizes; }

std::vector<std::string> variant_names(std::string_view workload) {
  std::vector<std::string> names = names_in(find_site(workload).variants);
  names.emplace(names.begin(), default_variant);
  return names;
}

void load_site(std::string_view workload, const std::string& dsn, std::string_view data_size,
               std::uint64_t seed) {
  const Site& site = find_site(workload);
  require_among("data size", data_size, site.data_sizes);
  Loader loader{dsn};
  site.generate(loader, data_size, seed);
  loader.commit();
}

void use_site(const browsers::CrowdOptions& crowd, const std::string& dsn, int pages) {
  if (pages > 0) serve_prior_pages(find_site(crowd.workload), dsn, browsers::Crowd{crowd}, pages);
}

std::string templates_of_writes(std::string_view workload) {
  std::string text = "format = 1\n";
  for (const Statement& statement : find_site(workload).statements.all()) {
    if (statement.changes_rows())
      text += fmt::format("\n[writes.{}]\nsql = '''\n{}\n'''\n", statement.name, statement.sql);
  }
  return text;
}

std::string declared_templates(std::string_view workload, const std::filesystem::path& data_root) {
  return read_text_file(data_root / "testbed/sites" / find_site(workload).name / "templates.toml");
}

bool has_invariants(std::string_view workload) { return !find_site(workload).invariants.empty(); }

void check_site(std::string_view workload, const std::string& dsn) {
  std::vector<std::string> broken;
  try {
    const pq::Connection connection = open_connection(dsn, PQconnectdbParams);
    for (const auto& [breakers, sql] : find_site(workload).invariants) {
      const Rows counts{PQexec(connection.get(), sql)};
      if (counts.get() == nullptr) throw DatabaseError{*connection};
      counts.check();
      if (counts[0]["count"] != "0") broken.push_back(fmt::format("{} {}", counts[0]["count"], breakers));
    }
  } catch (const DatabaseError& error) {
    throw SetupError{fmt::format("the data cannot be checked: {}; check --db and --workload", error.what())};
  }
  if (!broken.empty()) throw SetupError{fmt::format("the data has {}", fmt::join(broken, "; "))};
}

void serve_site(std::string_view workload, const ServeOptions& options) {
  Site site = find_site(workload);
  require_among("variant", options.variant, variant_names(workload));
  if (options.variant != default_variant) site = find_named(site.variants, "variant", options.variant).make();
  if (options.has_probe_page) add_probe_page(site);
  serve(site, options);
}

}  // namespace cbc::sites
