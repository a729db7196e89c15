#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "support/error.hpp"
#include "support/nearest.hpp"
#include "testbed/cli/commands.hpp"
#include "testbed/cli/flags.hpp"
#include "testbed/runner/installation.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::lab {
namespace {

struct SiteFlags {
  std::string workload;
  std::string load;
  bool check = false;
  std::uint64_t seed = 1;
  int prior_pages = 0;
  sites::ServeOptions serve;
};

void run_site_command(const SiteFlags& flags) {
  if (!flags.load.empty()) {
    sites::load_site(flags.workload, flags.serve.database.dsn, flags.load, flags.seed);
    return sites::use_site(
        {.data_root = data_root(), .workload = flags.workload, .data = flags.load, .seed = flags.seed},
        flags.serve.database.dsn, flags.prior_pages);
  }
  if (flags.check) return sites::check_site(flags.workload, flags.serve.database.dsn);
  if (flags.serve.listen.host.empty()) {
    throw SetupError{
        "nothing to do; add --load SIZE to fill the database, or --listen HOST:PORT to serve it"};
  }
  sites::serve_site(flags.workload, flags.serve);
}

CLI::Option* add_protocol_flag(CLI::App& site, sites::Protocol& protocol) {
  const auto choose = [&protocol](const std::string& name) {
    const std::vector<std::string> names{"simple", "extended", "prepared"};
    require_among("protocol", name, names);
    protocol = static_cast<sites::Protocol>(std::ranges::find(names, name) - names.begin());
  };
  return site
      .add_option_function<std::string>(
          "--protocol", choose, "How statements are sent: simple (as literal SQL), extended or prepared")
      ->type_name("NAME")
      ->default_str("prepared");
}

void add_serving_flags(CLI::App& site, sites::ServeOptions& serve) {
  serve.threads = static_cast<int>(std::max(std::thread::hardware_concurrency(), 1U));
  for (CLI::Option* const option : {
           add_endpoint_flag(site, "--listen", serve.listen, "Serve there"),
           site.add_option("--variant", serve.variant, "The queries of rubbos: php, servlet or filter")
               ->type_name("NAME")
               ->capture_default_str(),
           add_protocol_flag(site, serve.database.protocol),
           site.add_flag("--across-wan", serve.database.is_across_wan,
                         "Count each query as a trip over the WAN"),
           add_endpoint_flag(site, "--rescuers", serve.rescuers,
                             "Redirect browsers to the rescuers that this edge lists"),
           site.add_flag("--probe-page", serve.has_probe_page, "Add the page that the testbed's probes read"),
       }) {
    option->excludes("--load", "--check");
  }
  add_count_flag(site, "--pool", serve.pool, 1, 10'000, "Database connections that serve");
  add_count_flag(site, "--threads", serve.threads, 1, 1024, "Threads that serve");
}

}  // namespace

void add_site_command(CLI::App& app) {
  const auto flags = std::make_shared<SiteFlags>();
  CLI::App& site = *app.add_subcommand("site", "Fill a benchmark site's database, or serve the site");
  site.add_option("--workload", flags->workload,
                  fmt::format("The site: {}", fmt::join(sites::workload_names(), ", ")))
      ->type_name("NAME")
      ->required();
  site.add_option("--db", flags->serve.database.dsn, "A libpq connection string")->required();
  auto* const load =
      site.add_option("--load", flags->load, "Fill an empty database: tiny, small, paper or threads (rubbos)")
          ->type_name("SIZE");
  site.add_option("--seed", flags->seed, "Seed of the generated data")
      ->type_name("N")
      ->capture_default_str()
      ->needs(load);
  site.add_option("--prior-pages", flags->prior_pages, "Then serve so many pages of the default mix")
      ->type_name("N")
      ->check(CLI::Range(0, 1'000'000))
      ->needs(load);
  site.add_flag("--check", flags->check, "Check the invariants of the data")->excludes(load);
  add_serving_flags(site, flags->serve);
  site.callback([flags] { run_site_command(*flags); });
}

}  // namespace cbc::lab
