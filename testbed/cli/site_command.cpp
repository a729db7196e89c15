#include <algorithm>
#include <thread>

#include "support/error.hpp"
#include "testbed/cli/commands.hpp"
#include "testbed/sites/workloads.hpp"

namespace cbc::lab {
namespace {

struct SiteFlags {
  std::string workload;
  std::string listen;
  std::string load;
  bool check = false;
  std::uint64_t seed = 1;
  sites::ServeOptions serve;
};

void run_site_command(SiteFlags& flags) {
  if (!flags.load.empty()) return sites::load_site(flags.workload, flags.serve.dsn, flags.load, flags.seed);
  if (flags.check) return sites::check_site(flags.workload, flags.serve.dsn);
  if (flags.listen.empty()) {
    throw SetupError{
        "nothing to do; add --load SIZE to fill the database, or --listen HOST:PORT to serve it"};
  }
  flags.serve.listen = parse_endpoint(flags.listen);
  sites::serve_site(flags.workload, flags.serve);
}

}  // namespace

void add_site_command(CLI::App& app) {
  const auto flags = std::make_shared<SiteFlags>();
  flags->serve.threads = static_cast<int>(std::max(std::thread::hardware_concurrency(), 1U));
  CLI::App& site = *app.add_subcommand("site", "Fill a benchmark site's database, or serve the site.");
  site.option_defaults()->always_capture_default();
  site.add_option("--workload", flags->workload, "The site: rubbos, rubis, tpcw or portal")->required();
  site.add_option("--db", flags->serve.dsn, "A libpq connection string")->required();
  auto* const load = site.add_option("--load", flags->load,
                                     "Fill an empty database: tiny, small, paper or threads (rubbos)");
  site.add_option("--seed", flags->seed, "Seed of the generated data")->needs(load);
  auto* const check =
      site.add_flag("--check", flags->check, "Check the invariants of the data")->excludes(load);
  site.add_option("--listen", flags->listen, "Serve on HOST:PORT")->excludes(load, check);
  site.add_option("--variant", flags->serve.variant, "The queries of rubbos: php, servlet or filter")
      ->excludes(load, check);
  site.add_option("--pool", flags->serve.pool, "Database connections")->check(CLI::Range(1, 10'000));
  site.add_option("--threads", flags->serve.threads, "Threads that serve")->check(CLI::Range(1, 1024));
  site.add_option_function<std::string>(
          "--rescuers", [flags](const std::string& text) { flags->serve.rescuers = parse_endpoint(text); },
          "Redirect browsers to the rescuers that the edge at this HOST:PORT lists")
      ->excludes(load, check);
  site.add_flag("--probe-page", flags->serve.has_probe_page, "Add the page that the testbed's probes read")
      ->excludes(load, check);
  site.callback([flags] { run_site_command(*flags); });
}

}  // namespace cbc::lab
