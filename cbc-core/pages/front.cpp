#include "cbc-core/pages/front.hpp"

#include <boost/beast/http/write.hpp>
#include <fmt/format.h>

#include <sstream>

#include "cbc-core/pages/page_cache.hpp"
#include "cbc-core/pages/reading.hpp"

namespace cbc::pages {
namespace {

// For a request to come whole, or for a reply to be taken.
constexpr std::chrono::seconds patience_with_a_browser{75};
constexpr std::size_t most_unsent_bytes = 256 << 10;
constexpr const char* page_field = "Cbc-Page";

template <typename Header>
void write_header(wire::Buffer& output, const Header& header) {
  std::ostringstream text;
  text << header;
  output.append(text.view());
}

}  // namespace

// One browser's connection. It lives as long as it owns a channel.
class Front::Visit final : public net::ChannelOwner, public std::enable_shared_from_this<Visit> {
 public:
  explicit Visit(Front& front)
      : front_{front}, options_{front.options_}, timer_{front.loop_, [this] {
                                                          shared_from_this()->on_timeout();
                                                        }} {}

  void start(FileDescriptor socket) {
    browser_ = net::SocketChannel::adopt(front_.loop_, std::move(socket), shared_from_this());
    front_.visits_.insert(this);
    await_request();
    on_channel_event();
  }

  void on_channel_event() override {
    if (fetch_) read_response();
    while (is_ready_for_request() && read_request()) {
    }
    if (!fetch_ && site_ && (site_->ended() || !site_->input.empty())) leave_site();
    if (browser_) browser_->pump(!fetch_ && browser_->backlog() < most_unsent_bytes);
    if (site_) site_->pump(true);
  }

  void drain() {
    is_last_ = true;
    if (!fetch_) close();
  }

  void close() {
    const auto self = shared_from_this();
    if (fetch_) front_.cache_.end_fetch(*std::exchange(fetch_, std::nullopt), request_, terms_, nullptr);
    leave_site();
    if (browser_) std::exchange(browser_, nullptr)->close();
    timer_.set(never);
    front_.visits_.erase(this);
  }

 private:
  void await_request() {
    if (is_last_) return close();
    next_request_.emplace(options_.largest_body);
    timer_.set(Clock::now() + patience_with_a_browser);
  }

  bool is_ready_for_request() {
    if (browser_ && browser_->backlog() >= most_unsent_bytes) browser_->pump(false);
    return browser_ && !fetch_ && browser_->backlog() < most_unsent_bytes;
  }

  // True if one has been taken.
  bool read_request() {
    const auto error = next_request_->advance(*browser_);
    auto& parser = next_request_->parser;
    if (error == http::error::partial_message) {
      close();
    } else if (error) {
      request_ = {};
      error == http::error::body_limit ? refuse(413, "the request is larger than cbc-proxy's --max-body")
                                       : refuse(400, "this is not a valid HTTP request: " + error.message());
    } else if (parser.is_done()) {
      request_ = parser.release();
      answer();
      return true;
    } else if (parser.is_header_done() && parser.get().erase(http::field::expect) > 0) {
      browser_->output.append("HTTP/1.1 100 Continue\r\n\r\n");
    }
    return false;
  }

  void answer() {
    is_last_ = request_.version() < 11 || !request_.keep_alive();
    const auto coding = request_[http::field::transfer_encoding];
    if (request_.count(http::field::host) > 1 || !request_.target().starts_with('/'))
      return refuse(400, "name one host, and a path that starts with a slash");
    if (request_.count(http::field::transfer_encoding) > 0 && !boost::beast::iequals(coding, "chunked"))
      return refuse(501, "of the transfer codings, only chunked is understood");
    // From here on it is as the site will see it, so that a page is stored under what made it.
    prepare_to_pass_on(request_);
    request_.erase(http::field::expect);
    if (request_.count(http::field::host) == 0) request_.set(http::field::host, options_.site.text());
    terms_ = terms_of(request_);
    if (const auto page = front_.cache_.find(request_, terms_)) return serve(*page);
    if (terms_.only_if_cached) return refuse(504, "the page is not in the cache");
    fetch_ = front_.cache_.begin_fetch();
    request_.version(11);
    request_.set(page_field, std::to_string(fetch_->id));
    request_.prepare_payload();
    timer_.set(Clock::now() + options_.site_timeout);
    ask_site();
  }

  void serve(const Page& page) {
    browser_->output.append(page.head);
    browser_->output.append(fmt::format("Age: {}\r\nCache-Status: cbc-proxy; hit\r\n{}\r\n",
                                        (Clock::now() - page.born_at) / std::chrono::seconds{1},
                                        is_last_ ? "Connection: close\r\n" : ""));
    if (request_.method() != http::verb::head) browser_->output.append(page.body);
    await_request();
  }

  // A site may close an idle connection just as a request leaves. Only one that is safe is sent again.
  void ask_site() {
    may_ask_again_ = site_ && (request_.method() == http::verb::get || request_.method() == http::verb::head);
    if (!site_) site_ = net::SocketChannel::connect(front_.loop_, options_.site, shared_from_this());
    write_header(site_->output, request_.base());
    site_->output.append(request_.body());
    await_response();
  }

  void await_response() {
    response_.emplace(options_.largest_body);
    response_->parser.skip(request_.method() == http::verb::head);
  }

  void read_response() {
    auto error = response_->advance(*site_);
    while (!error && response_->parser.is_done() && response_->parser.get().result_int() < 200) {
      await_response();
      error = response_->advance(*site_);
    }
    if (error && may_ask_again_ && !response_->parser.got_some()) {
      leave_site();
      return ask_site();
    }
    if (error == http::error::body_limit)
      return refuse(502, "the site's reply is larger than cbc-proxy's --max-body");
    if (error)
      return refuse(
          502, "the site did not answer: " + (site_->failure().empty() ? error.message() : site_->failure()));
    if (!response_->parser.is_done()) return;
    if (!response_->parser.keep_alive() || site_->ended() || !site_->input.empty()) leave_site();
    Response response = response_->parser.release();
    prepare_to_pass_on(response);
    response.version(11);
    if (response.count(http::field::date) == 0)
      response.set(http::field::date, http_date(std::chrono::system_clock::now()));
    if (request_.method() != http::verb::head && response.result_int() != 204 && response.result_int() != 304)
      response.content_length(response.body().size());
    front_.cache_.end_fetch(*std::exchange(fetch_, std::nullopt), request_, terms_, &response);
    send(response);
  }

  void refuse(unsigned status, const std::string& reason) {
    Response response{http::int_to_status(status), 11, reason + '\n'};
    response.set(http::field::content_type, "text/plain; charset=utf-8");
    response.prepare_payload();
    is_last_ = true;
    send(response);
  }

  void send(Response& response) {
    if (is_last_) response.set(http::field::connection, "close");
    write_header(browser_->output, response.base());
    if (request_.method() != http::verb::head) browser_->output.append(response.body());
    await_request();
  }

  void on_timeout() {
    fetch_ ? refuse(504, "the site did not answer within cbc-proxy's --site-timeout") : close();
  }

  void leave_site() {
    if (site_) std::exchange(site_, nullptr)->close();
  }

  Front& front_;
  const Options& options_;
  net::Timer timer_;
  std::shared_ptr<net::Channel> browser_;
  std::shared_ptr<net::Channel> site_;
  std::optional<Reading<true>> next_request_;
  bool is_last_ = false;

  Request request_;
  RequestTerms terms_;
  std::optional<PageCache::Fetch> fetch_;
  std::optional<Reading<false>> response_;
  bool may_ask_again_ = false;
};

Front::Front(net::Loop& loop, const Options& options, PageCache& cache)
    : loop_{loop}, options_{options}, cache_{cache}, listener_{std::in_place, loop, options.listen} {}

Front::~Front() {
  while (!visits_.empty()) (*visits_.begin())->close();
}

void Front::start() {
  listener_->start(
      [this](FileDescriptor socket) { std::make_shared<Visit>(*this)->start(std::move(socket)); });
}

void Front::drain() {
  listener_.reset();
  for (Visit* const visit : std::set{visits_}) visit->drain();
}

}  // namespace cbc::pages
