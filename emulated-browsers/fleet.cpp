#include "emulated-browsers/fleet.hpp"

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <fmt/format.h>

#include <deque>

#include "emulated-browsers/http_client.hpp"
#include "support/error.hpp"

namespace cbc::browsers {
namespace {

namespace asio = boost::asio;
using Clock = std::chrono::steady_clock;

// Even browsers that do not think must not all connect in the same instant.
constexpr std::chrono::microseconds least_spread_per_browser{100};
constexpr int most_redirects = 10;

std::chrono::microseconds time_between(Clock::time_point from, Clock::time_point to) {
  return std::chrono::duration_cast<std::chrono::microseconds>(to - from);
}

HttpServer resolve_site(asio::io_context& context, const Endpoint& site) {
  boost::system::error_code error;
  const auto found = asio::ip::tcp::resolver{context}.resolve(site.host, std::to_string(site.port), error);
  if (error) {
    throw SetupError{fmt::format("cannot find the host '{}': {}; check --site", site.host, error.message())};
  }
  return {site.text(), {found.begin(), found.end()}};
}

class Fleet {
 public:
  Fleet(const Crowd& crowd, const FleetOptions& options)
      : crowd_{crowd},
        options_{options},
        site_{resolve_site(context_, options.site)},
        log_{options.out, options.edge, options.warmup} {}

  BrowseSummary run() {
    asio::signal_set signals{context_, SIGINT, SIGTERM};
    signals.async_wait([this](boost::system::error_code, int) { context_.stop(); });
    // Browsers are made before the clock starts, or the first requests would leave late.
    for (int i = 0; i < options_.browsers; ++i) {
      browsers_.push_back(crowd_.browser(options_.first_browser + i));
      clients_.emplace_back(context_.get_executor(), site_);
      launch(i);
    }
    start_ = Clock::now();
    if (options_.start_at) start_ += *options_.start_at - std::chrono::system_clock::now();
    context_.run();
    BrowseSummary summary = log_.finish();
    if (running_ == 0) return summary;
    throw SetupError{fmt::format("interrupted; the {} requests that had finished are in {}", summary.requests,
                                 options_.out.string())};
  }

 private:
  void launch(int index) {
    ++running_;
    asio::co_spawn(context_.get_executor(), browse(index), [this](const std::exception_ptr& failure) {
      if (failure) std::rethrow_exception(failure);
      if (--running_ == 0) context_.stop();
    });
  }

  asio::awaitable<void> browse(int index) {
    Browser& browser = browsers_[index];
    asio::steady_timer timer{context_};
    const Clock::time_point end = start_ + options_.warmup + options_.duration;
    // Spread over one think time, first requests come at the rate that the run will have.
    Step step = browser.first(std::max(crowd_.options().think, options_.browsers * least_spread_per_browser));
    for (auto free_at = start_, planned = plan(start_, step); planned < end; planned = plan(free_at, step)) {
      if (planned > Clock::now()) {
        timer.expires_at(planned);
        co_await timer.async_wait(asio::use_awaitable);
      }
      const Clock::time_point sent = Clock::now();
      // Timed from the plan, so a stalled site is charged for the wait that it caused.
      const Clock::time_point began = arrivals_ ? planned : sent;
      Reply reply = co_await clients_[index].fetch(step.request, began + options_.timeout);
      for (int hops = 1; const auto next = browser.redirect_after(reply); ++hops) {
        reply = hops > most_redirects ? Reply{"error", "its redirects do not end"} : Reply{};
        if (reply.status.empty()) reply = co_await clients_[index].fetch(*next, began + options_.timeout);
      }
      const Clock::time_point received = Clock::now();
      const Outcome outcome = judge(browser, reply);
      log_.add({time_between(start_, began), time_between(std::max(planned, free_at), sent),
                time_between(began, received), options_.first_browser + index, step.interaction,
                planned < free_at},
               reply);
      step = browser.after(outcome, reply.page);
      free_at = received;
    }
  }

  Clock::time_point plan(Clock::time_point free_at, const Step& step) {
    if (!arrivals_) return free_at + step.pause;
    const auto due = arrivals_->next();
    return due ? start_ + *due : Clock::time_point::max();
  }

  // A page that reports an error counts as failed, whatever its HTTP status.
  static Outcome judge(const Browser& browser, Reply& reply) {
    if (!reply.problem.empty()) return Outcome::failure;
    const Outcome outcome = browser.judge(reply.page);
    if (outcome == Outcome::failure) {
      reply.status = "error";
      reply.problem = "the page reports an error, or lacks what is expected";
    }
    return outcome;
  }

  const Crowd& crowd_;
  const FleetOptions& options_;
  std::optional<Arrivals> arrivals_ = options_.arrivals;
  asio::io_context context_{1};
  HttpServer site_;
  RequestLog log_;
  std::deque<Browser> browsers_;
  std::deque<HttpClient> clients_;
  Clock::time_point start_;
  int running_ = 0;
};

}  // namespace

BrowseSummary run_fleet(const Crowd& crowd, const FleetOptions& options) {
  return Fleet{crowd, options}.run();
}

}  // namespace cbc::browsers
