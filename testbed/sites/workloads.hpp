#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "emulated-browsers/crowd.hpp"
#include "support/endpoint.hpp"
#include "testbed/sites/connection_options.hpp"

// The way in to the benchmark sites. Each function throws SetupError.
namespace cbc::sites {

std::vector<std::string> workload_names();
std::vector<std::string> data_sizes(std::string_view workload);

// Every site has this variant.
inline constexpr std::string_view default_variant = "default";
std::vector<std::string> variant_names(std::string_view workload);

// Creates and fills the workload's tables: all of them, or none.
void load_site(std::string_view workload, const std::string& dsn, std::string_view data_size,
               std::uint64_t seed);

// Then lets the default mix use them for so many pages, which brings them to the state of a site in use.
void use_site(const browsers::CrowdOptions& crowd, const std::string& dsn, int pages);

// For `cbc-proxy edge --templates`: the site's writes. Their conflicts are left to be derived.
std::string templates_of_writes(std::string_view workload);
// The same with the reads and their conflicts, as the site's developer declares them. `data_root` is the
// checkout or the installed data.
std::string declared_templates(std::string_view workload, const std::filesystem::path& data_root);

bool has_invariants(std::string_view workload);
// Throws if the data breaks one.
void check_site(std::string_view workload, const std::string& dsn);

struct ServeOptions {
  ConnectionOptions database;
  Endpoint listen;
  int pool = 32;
  int threads = 1;
  std::string variant{default_variant};
  std::optional<Endpoint> rescuers;  // The HTTP port of the edge that lists them.
  bool has_probe_page = false;
};

// Listens once every connection of the pool is ready, and returns on SIGINT or SIGTERM.
void serve_site(std::string_view workload, const ServeOptions& options);

}  // namespace cbc::sites
