#include "cbc-core/modes/pages/reverse_proxy.hpp"

#include <fmt/format.h>

#include "cbc-core/modes/pages/forwarding.hpp"
#include "cbc-core/modes/pages/message_reader.hpp"
#include "cbc-core/modes/pages/page_cache.hpp"

namespace cbc::pages {
namespace {

// The time for a request to come whole, or for a reply to be taken.
constexpr std::chrono::seconds patience_with_a_browser{75};
constexpr std::chrono::seconds longest_lingering{1};
constexpr int most_interim_replies = 100;
constexpr std::size_t most_unsent_bytes = 32 << 10;
// For the bodies of all the messages that are on their way.
constexpr std::size_t memory_for_bodies = 32 << 20;
constexpr const char* page_field = "Cbc-Page";

Refusal lack_of_space() {
  return {503, "cbc-proxy cannot keep the body in a temporary file; make room in /tmp"};
}

// Gives a channel the rest of `size` bytes, as fast as its peer takes them. False if `copy` fails.
template <typename Copy>
bool feed(net::Channel& channel, std::size_t& offset, std::size_t size, Copy copy) {
  while (true) {
    const std::size_t room = most_unsent_bytes - std::min(most_unsent_bytes, channel.backlog());
    const std::size_t count = std::min(room, size - offset);
    if (!copy(count)) return false;
    offset += count;
    if (offset == size) return true;
    channel.pump(false);
    if (channel.backlog() >= most_unsent_bytes) return true;
  }
}

bool feed(net::Channel& channel, std::size_t& offset, const Spool& body) {
  return feed(channel, offset, body.size(),
              [&](std::size_t count) { return body.copy_to(channel.output, offset, count); });
}

Refusal refusal_of(const boost::beast::error_code& error, const MessageReader<true>& request) {
  if (error == http::error::bad_alloc) return lack_of_space();
  if (error == http::error::body_limit) return {413, "the request is larger than cbc-proxy's --max-body"};
  if (error != http::error::header_limit || request.parser.is_header_done())
    return {400, "this is not a valid HTTP request: " + error.message()};
  if (!request.has_first_line()) return {414, "the URL is too long; send its data in a body"};
  return {431, "the request's header is too long; send fewer or shorter fields"};
}

}  // namespace

// A BrowserConnection answers one browser's requests, one at a time. It lives as long as it owns a channel.
class ReverseProxy::BrowserConnection final : public net::ChannelOwner,
                                              public std::enable_shared_from_this<BrowserConnection> {
 public:
  explicit BrowserConnection(ReverseProxy& proxy)
      : proxy_{proxy}, options_{proxy.options_}, timer_{proxy.loop_, [this] {
                                                          shared_from_this()->on_timeout();
                                                        }} {}

  void start(FileDescriptor socket) {
    browser_ = net::SocketChannel::adopt(proxy_.loop_, std::move(socket), shared_from_this());
    proxy_.connections_.insert(this);
    await_request();
    if (proxy_.connections_.size() > options_.most_browsers) {
      refuse({503, "there are more connections than cbc-proxy's --max-browsers"});
      return close();
    }
    on_channel_event();
  }

  void on_channel_event() override {
    if (fetch_) read_response();
    if (reply_) send_reply();
    while (is_ready_for_request() && read_request()) {
    }
    if (fetch_ && !has_asked_whole()) send_request();
    if (!fetch_ && site_ && (site_->ended() || !site_->input.empty())) leave_site();
    if (site_) site_->pump(true);
    if (!browser_) return;
    is_ending_ ? linger() : browser_->pump(!fetch_ && !reply_ && browser_->backlog() < most_unsent_bytes);
  }

  void drain() {
    const auto self = shared_from_this();
    is_last_ = true;
    if (!fetch_ && !reply_ && !is_ending_) await_request();
    on_channel_event();
  }

  void close() {
    const auto self = shared_from_this();
    abandon_fetch();
    if (browser_) std::exchange(browser_, nullptr)->close();
    reply_.reset();
    timer_.set(never);
    proxy_.connections_.erase(this);
  }

 private:
  void await_request() {
    timer_.set(Clock::now() + patience_with_a_browser);
    next_request_.emplace(options_.largest_body, proxy_.budget_);
    has_said_continue_ = false;
    is_ending_ = is_last_;
    if (is_ending_) browser_->end_output();
  }

  // Closing with input unread would reset the connection, and the last reply could be lost.
  void linger() {
    browser_->input.consume(browser_->input.size());
    browser_->pump(true);
    if (!browser_->failure().empty() || (browser_->backlog() == 0 && browser_->ended())) return close();
    if (browser_->backlog() == 0 && !std::exchange(has_sent_all_, true))
      timer_.set(Clock::now() + longest_lingering);
  }

  bool is_ready_for_request() {
    if (browser_ && browser_->backlog() >= most_unsent_bytes) browser_->pump(false);
    return browser_ && !fetch_ && !reply_ && !is_ending_ && browser_->backlog() < most_unsent_bytes;
  }

  // True if a request has been taken.
  bool read_request() {
    const auto error = next_request_->advance(*browser_);
    const auto& parser = next_request_->parser;
    if (error == http::error::partial_message) {
      is_last_ = true;
      await_request();
    } else if (error) {
      request_ = {};
      refuse(refusal_of(error, *next_request_));
    } else if (parser.is_done()) {
      request_ = next_request_->release();
      answer();
      return true;
    } else if (parser.is_header_done() && parser.get().version() >= 11 &&
               boost::beast::iequals(parser.get()[http::field::expect], "100-continue") &&
               !std::exchange(has_said_continue_, true)) {
      browser_->output.append("HTTP/1.1 100 Continue\r\n\r\n");
    }
    return false;
  }

  void answer() {
    is_last_ = request_.version() < 11 || !request_.keep_alive();
    takes_interim_replies_ = request_.version() >= 11;
    if (const auto refusal = prepare_for_site(request_, options_.site.text())) return refuse(*refusal);
    terms_ = terms_of(request_);
    if (const auto page = proxy_.cache_.find(request_, terms_)) return serve(*page);
    if (terms_.only_if_cached) return refuse({504, "the page is not in the cache"});
    fetch_ = proxy_.cache_.begin_fetch(request_);
    request_.set(page_field, std::to_string(*fetch_));
    timer_.set(Clock::now() + options_.site_timeout);
    ask_site();
  }

  void serve(const Page& page) {
    const auto unchanged = head_if_unchanged(request_, page.head);
    browser_->output.append(unchanged ? *unchanged : page.head);
    browser_->output.append(fmt::format("Age: {}\r\nCache-Status: cbc-proxy; hit\r\n{}\r\n",
                                        (Clock::now() - page.born_at) / std::chrono::seconds{1},
                                        is_last_ ? "Connection: close\r\n" : ""));
    // Most pages leave at once, and need no spool.
    const std::string_view body =
        unchanged || request_.method() == http::verb::head ? std::string_view{} : *page.body;
    reply_sent_ = 0;
    feed(*browser_, reply_sent_, body.size(), [&](std::size_t count) {
      browser_->output.append(body.substr(reply_sent_, count));
      return true;
    });
    if (reply_sent_ == body.size()) return await_request();
    timer_.set(Clock::now() + patience_with_a_browser);
    if (!reply_.emplace(proxy_.budget_).share(page.body)) close();
  }

  // A site may close an idle connection just as a request leaves. Only one that is safe is sent again.
  void ask_site() {
    may_ask_again_ = site_ && (request_.method() == http::verb::get || request_.method() == http::verb::head);
    if (!site_) site_ = net::SocketChannel::connect(proxy_.loop_, options_.site, shared_from_this());
    site_->output.append(text_of(request_.base()));
    asked_at_ = Clock::now();
    request_sent_ = 0;
    interim_replies_ = 0;
    await_response();
  }

  bool has_asked_whole() const { return request_sent_ == request_.body().size(); }

  // A channel does not say when it has connected, so the first piece is watched until it has left.
  void send_request() {
    if (!feed(*site_, request_sent_, request_.body())) return refuse(lack_of_space());
    if (has_asked_whole() || request_sent_ > most_unsent_bytes) return;
    const TimePoint now = Clock::now();
    connecting_.set(now + std::max<Duration>((now - asked_at_) / 4, std::chrono::milliseconds{1}));
  }

  void await_response() {
    response_.emplace(options_.largest_body, proxy_.budget_);
    response_->parser.skip(request_.method() == http::verb::head);
  }

  void read_response() {
    const auto error = response_->advance(*site_);
    if (error && may_ask_again_ && !response_->parser.got_some()) {
      leave_site();
      return ask_site();
    }
    if (error == http::error::bad_alloc) return refuse(lack_of_space());
    if (error == http::error::body_limit)
      return refuse({502, "the site's reply is larger than cbc-proxy's --max-body"});
    if (error)
      return refuse({502, "the site did not answer: " +
                              (site_->failure().empty() ? error.message() : site_->failure())});
    if (!response_->parser.is_done()) return;
    const bool may_reuse =
        response_->parser.keep_alive() && has_asked_whole() && !site_->ended() && site_->input.empty();
    Response response = response_->release();
    if (const auto refusal = prepare_for_browser(response, request_)) return refuse(*refusal);
    if (response.result_int() < 200) return pass_on_interim(response);
    if (!may_reuse) leave_site();
    proxy_.cache_.end_fetch(*std::exchange(fetch_, std::nullopt), request_, terms_, &response);
    send(response);
  }

  void pass_on_interim(const Response& response) {
    if (++interim_replies_ > most_interim_replies)
      return refuse({502, "the site sends interim replies without end"});
    if (takes_interim_replies_ && browser_->backlog() < most_unsent_bytes)
      browser_->output.append(text_of(response.base()));
    may_ask_again_ = false;
    await_response();
    read_response();
  }

  void abandon_fetch() {
    if (fetch_) proxy_.cache_.end_fetch(*std::exchange(fetch_, std::nullopt), request_, terms_, nullptr);
    leave_site();
  }

  void refuse(const Refusal& refusal) {
    abandon_fetch();
    Response response{http::int_to_status(refusal.status), 11, Spool{proxy_.budget_}};
    response.body().append(refusal.reason + '\n');
    response.set(http::field::content_type, "text/plain; charset=utf-8");
    add_date_if_absent(response);
    response.prepare_payload();
    is_last_ = true;
    send(response);
  }

  void send(Response& response) {
    if (is_last_) response.set(http::field::connection, "close");
    browser_->output.append(text_of(response.base()));
    response_.reset();
    request_.body() = {};
    reply_ = request_.method() == http::verb::head ? Spool{} : std::move(response.body());
    reply_sent_ = 0;
    timer_.set(Clock::now() + patience_with_a_browser);
    send_reply();
  }

  void send_reply() {
    if (!browser_->failure().empty() || !feed(*browser_, reply_sent_, *reply_)) return close();
    if (reply_sent_ < reply_->size()) return;
    reply_.reset();
    await_request();
  }

  void on_timeout() {
    if (!fetch_) return close();
    refuse({504, "the site did not answer within cbc-proxy's --site-timeout"});
    on_channel_event();
  }

  void leave_site() {
    if (site_) std::exchange(site_, nullptr)->close();
    connecting_.set(never);
  }

  ReverseProxy& proxy_;
  const Options& options_;
  net::Timer timer_;
  net::Timer connecting_{proxy_.loop_, [this] { shared_from_this()->on_channel_event(); }};
  std::shared_ptr<net::Channel> browser_;
  std::shared_ptr<net::Channel> site_;
  std::optional<MessageReader<true>> next_request_;
  bool has_said_continue_ = false;
  bool is_last_ = false;
  bool is_ending_ = false;
  bool has_sent_all_ = false;

  Request request_;
  RequestTerms terms_;
  std::optional<Sniffer::PageId> fetch_;
  TimePoint asked_at_;
  std::size_t request_sent_ = 0;  // Of its body.
  std::optional<MessageReader<false>> response_;
  bool may_ask_again_ = false;
  bool takes_interim_replies_ = false;
  int interim_replies_ = 0;

  std::optional<Spool> reply_;  // The body that the browser has yet to take whole.
  std::size_t reply_sent_ = 0;
};

ReverseProxy::ReverseProxy(net::Loop& loop, const Options& options, PageCache& cache)
    : loop_{loop},
      options_{options},
      cache_{cache},
      budget_{std::make_shared<Spool::Budget>(memory_for_bodies)},
      listener_{std::in_place, loop, options.listen} {}

ReverseProxy::~ReverseProxy() {
  while (!connections_.empty()) (*connections_.begin())->close();
}

void ReverseProxy::start() {
  listener_->start([this](FileDescriptor socket) {
    std::make_shared<BrowserConnection>(*this)->start(std::move(socket));
  });
}

void ReverseProxy::drain() {
  listener_.reset();
  for (BrowserConnection* const connection : std::set{connections_}) connection->drain();
}

}  // namespace cbc::pages
