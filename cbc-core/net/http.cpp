#include "cbc-core/net/http.hpp"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>

#include <sstream>

#include "cbc-core/net/channel.hpp"

namespace cbc::net {
namespace {

namespace http = boost::beast::http;

// An HttpExchange reads one request, answers it and closes, also if the client stalls.
class HttpExchange final : public ChannelOwner, public std::enable_shared_from_this<HttpExchange> {
 public:
  HttpExchange(Loop& loop, HttpHandler handler)
      : handler_{std::move(handler)}, patience_{loop, [this] {
                                                  shared_from_this()->answer({408, "too slow\n"});
                                                }} {
    parser_.eager(true);
    parser_.body_limit(4096);
    patience_.set(Clock::now() + std::chrono::seconds{10});
  }

  void on_channel_event() override {
    boost::beast::error_code error = http::error::need_more;
    const std::string_view input = channel->input.view();
    if (!input.empty())
      channel->input.consume(parser_.put(boost::asio::buffer(input.data(), input.size()), error));
    if (parser_.is_done()) return answer(handler_(request()));
    if ((error && error != http::error::need_more) || channel->ended()) return answer({400, "bad request\n"});
    channel->pump(true);
  }

  std::shared_ptr<Channel> channel;

 private:
  HttpRequest request() const {
    const auto& message = parser_.get();
    const std::string target{message.target()};
    const std::string origin{message[http::field::origin]};
    const bool is_cross_origin =
        !origin.empty() && !origin.ends_with("://" + std::string{message[http::field::host]});
    return {std::string{message.method_string()}, target.substr(0, target.find('?')), is_cross_origin};
  }

  void answer(HttpResponse given) {
    http::response<http::string_body> response{static_cast<http::status>(given.status), 11,
                                               std::move(given.body)};
    response.set(http::field::content_type, given.content_type);
    response.set(http::field::cache_control, "no-store");
    response.keep_alive(false);
    response.prepare_payload();
    if (parser_.get().method() == http::verb::head) response.body().clear();
    std::ostringstream text;
    text << response;
    channel->output.append(text.str());
    channel->close();
  }

  HttpHandler handler_;
  Timer patience_;
  http::request_parser<http::string_body> parser_;
};

}  // namespace

void serve_http(Loop& loop, FileDescriptor socket, HttpHandler handler) {
  const auto exchange = std::make_shared<HttpExchange>(loop, std::move(handler));
  exchange->channel = SocketChannel::adopt(loop, std::move(socket), exchange);
  exchange->channel->pump(true);
}

}  // namespace cbc::net
