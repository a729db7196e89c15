#pragma once

#include <span>

#include "testbed/sites/database.hpp"
#include "testbed/sites/form.hpp"
#include "testbed/sites/html.hpp"

namespace cbc::sites {

class Loader;

// One request: what was asked, the way to the database, and the page so far.
struct Visit {
  Form form;
  Database database;
  Html page;
};

enum class Method { get_or_post, post };

struct Route {
  // The path, without its slash.
  std::string_view name;
  std::string_view title;
  Task<> (*handler)(Visit&);
  Method method = Method::get_or_post;
};

// What must hold after any run. The query counts the rows that break it.
struct Invariant {
  std::string_view breakers;
  const char* sql;
};

struct Site;

// The same interactions on the same tables, by other queries.
struct SiteVariant {
  std::string_view name;
  Site (*make)();
};

// All that a workload gives to the server and the loader.
struct Site {
  std::string name;
  // The first also answers "/".
  std::vector<Route> routes;
  // Around every page. The header takes the title.
  std::string_view header;
  std::string_view footer;
  Statements statements;
  std::vector<std::string> data_sizes;
  void (*generate)(Loader& loader, std::string_view data_size, std::uint64_t seed);
  std::span<const Invariant> invariants;
  std::span<const SiteVariant> variants;
};

}  // namespace cbc::sites
