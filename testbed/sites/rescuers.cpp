#include "testbed/sites/rescuers.hpp"

#include <boost/asio/use_awaitable.hpp>
#include <fmt/format.h>

#include "emulated-browsers/http_client.hpp"
#include "support/system.hpp"

namespace cbc::sites {

Task<> Rescuers::follow(Endpoint edge) {
  using namespace std::chrono_literals;
  const auto executor = co_await boost::asio::this_coro::executor;
  const browsers::HttpServer server = browsers::resolve_server(executor, edge, "--rescuers");
  const browsers::Request request{"/rescuers"};
  browsers::HttpClient client{executor, server};
  boost::asio::steady_timer pause{executor};
  for (std::string problem;;) {
    const browsers::Reply reply = co_await client.fetch(request, std::chrono::steady_clock::now() + 5s);
    if (std::exchange(problem, reply.problem) != reply.problem && !problem.empty())
      fmt::print(stderr, "no rescuers from {}: {}; check --rescuers, and the edge's --mode\n", edge.text(),
                 problem);
    {
      const std::lock_guard lock{mutex_};
      sites_ = words_of(problem.empty() ? reply.page : "");
    }
    pause.expires_after(250ms);
    co_await pause.async_wait(boost::asio::use_awaitable);
  }
}

// Rendezvous hashing.
std::string Rescuers::site_for(std::uint64_t browser) const {
  const auto score = [browser](std::string_view site) {
    return browsers::Random{browser}.stream(std::hash<std::string_view>{}(site)).bits();
  };
  const std::lock_guard lock{mutex_};
  std::string_view best;
  for (const std::string& site : sites_) {
    if (score(site) > score(best)) best = site;
  }
  return std::string{best};
}

}  // namespace cbc::sites
