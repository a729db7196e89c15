#include "testbed/sites/router.hpp"

#include <algorithm>

#include "support/named.hpp"

namespace cbc::sites {
namespace {

constexpr std::string_view error_markup = "<h2>ERROR</h2>\n<p>{}</p>\n";

// SQLSTATE's class for values that do not fit: too long, not UTF-8, not a date.
constexpr std::string_view data_exception = "22";

const Route* find_route(const Site& site, std::string_view path) {
  if (!path.starts_with('/')) return nullptr;
  if (path == "/") return &site.routes.front();
  const auto found = std::find_if(site.routes.begin(), site.routes.end(),
                                  [&](const Route& route) { return route.name == path.substr(1); });
  return found == site.routes.end() ? nullptr : &*found;
}

Response database_error_page(const Site& site, const Route& route, const DatabaseError& error) {
  if (error.sqlstate().starts_with(data_exception)) return error_page(site, 400, error.what());
  fmt::print(stderr, "{}: {}\n", route.name, error.what());
  return error_page(site, 503, "the database failed; try again, or see the site's log");
}

Task<Response> run_page(const Site& site, const Route& route, Pool& pool, std::string_view query,
                        std::string_view body, Hints hints) {
  Visit visit{.database = Database{pool, hints}};
  Response response;
  try {
    visit.form.read(query);
    visit.form.read(body);
    visit.page.add(site.header, route.title);
    co_await route.handler(visit);
    visit.page.add(site.footer);
    response.page = visit.page.take();
  } catch (const BadRequest& error) {
    response = error_page(site, 400, error.what());
  } catch (const DatabaseError& error) {
    response = database_error_page(site, route, error);
  }
  response.queries = visit.database.queries();
  response.query_time = visit.database.query_time();
  response.breakdown = visit.database.breakdown();
  co_return response;
}

}  // namespace

Task<Response> respond(const Site& site, Pool& pool, std::string_view method, std::string_view target,
                       std::string_view body, Hints hints) {
  const std::string_view path = target.substr(0, target.find('?'));
  const Route* const route = find_route(site, path);
  if (route == nullptr) co_return error_page(site, 404, unknown_name("page", path, names_in(site.routes)));
  const bool only_post = route->method == Method::post;
  if (method != "POST" && (only_post || (method != "GET" && method != "HEAD"))) {
    const std::string_view allow = only_post ? "POST" : "GET, HEAD, POST";
    Response refusal = error_page(site, 405, fmt::format("this page takes only {}", allow));
    refusal.allow = allow;
    co_return refusal;
  }
  co_return co_await run_page(site, *route, pool, target.substr(std::min(path.size() + 1, target.size())),
                              body, hints);
}

Response error_page(const Site& site, unsigned status, std::string_view reason) {
  Html page;
  page.add(site.header, "Error");
  page.add(error_markup, reason);
  page.add(site.footer);
  return {status, page.take()};
}

}  // namespace cbc::sites
