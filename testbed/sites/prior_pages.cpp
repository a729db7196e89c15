#include "testbed/sites/prior_pages.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/use_future.hpp>

#include "support/error.hpp"
#include "testbed/sites/pool.hpp"
#include "testbed/sites/router.hpp"

namespace cbc::sites {
namespace {

// Ten hold one author. No run has browsers with these numbers, so none repeats their choices.
constexpr int prior_browsers = 10;
constexpr int first_prior_browser = 1'000'001;

Task<> take_turns(const Site& site, Pool& pool, const browsers::Crowd& crowd, int pages) {
  std::vector<browsers::Browser> visitors;
  std::vector<browsers::Request> next;
  visitors.reserve(prior_browsers);
  next.reserve(prior_browsers);
  for (int i = 0; i < prior_browsers; ++i) {
    visitors.push_back(crowd.browser(first_prior_browser + i));
    next.push_back(visitors.back().first(std::chrono::seconds{1}).request);
  }
  for (int page = 0; page < pages; ++page) {
    browsers::Browser& browser = visitors[page % prior_browsers];
    browsers::Request& request = next[page % prior_browsers];
    const std::string form = request.form.value_or("");
    const char* const method = request.form ? "POST" : "GET";
    const Response response = co_await respond(site, pool, method, request.target, form, {});
    if (response.status != 200) {
      throw SetupError{fmt::format("the prior page {} got the status {}; load the data into a new database",
                                   request.target, response.status)};
    }
    request = browser.after(browser.judge(response.page), response.page).request;
  }
}

}  // namespace

void serve_prior_pages(const Site& site, const std::string& dsn, const browsers::Crowd& crowd, int pages) {
  boost::asio::io_context context{1};
  Pool pool{context.get_executor(), {.dsn = dsn}, site.statements, 1};
  auto served = boost::asio::co_spawn(context, take_turns(site, pool, crowd, pages), boost::asio::use_future);
  context.run();
  served.get();
}

}  // namespace cbc::sites
