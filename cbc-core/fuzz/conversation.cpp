// The input is a byte that chooses the mode, then events with a tilde after each. An event's first byte says
// what happens (see Scene::play), and the rest is what is sent.
#include "cbc-core/edge/authentication.hpp"
#include "cbc-core/fuzz/targets.hpp"
#include "cbc-core/modes/replica/standby.hpp"
#include "cbc-core/session/client_session.hpp"
#include "cbc-core/session/pass_through.hpp"
#include "cbc-core/tests/sample_edge.hpp"
#include "cbc-core/tests/scripted_server.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc::fuzz {
namespace {

// Supplies the length, which a mutation would almost always leave wrong.
void write_framed(wire::Buffer& output, std::string_view type_and_body) {
  if (!type_and_body.empty()) wire::Writer{output, type_and_body.front()}.bytes(type_and_body.substr(1));
}

void check_startup(std::string_view bytes) {
  const auto packet = wire::next_startup(bytes);
  const auto* const startup = std::get_if<wire::Startup>(&packet);
  if (!startup) return;
  require(bytes.starts_with(startup->bytes), "the start-up packet is passed on as it came");
  require(startup->database().size() < 64, "the database's name is cut as PostgreSQL cuts it");
  require(bytes.substr(8).starts_with(startup->cancel_key()), "a cancel key follows the request's code");
}

class Scene {
 public:
  explicit Scene(unsigned char choice) : choice_{choice} { edge_.options.defer_begin = choice / 9 % 2; }

  void play(char event, std::string_view bytes) {
    // clang-format off
    switch (event) {
      case 'c': write_framed(from_client_, bytes); break;
      case 'o': write_framed(origin_.sent, bytes); break;
      case 's': write_framed(standby_.sent, bytes); break;
      case 'C': from_client_.append(bytes); break;
      case 'O': origin_.sent.append(bytes); break;
      case 'S': standby_.sent.append(bytes); break;
      case 'a': origin_.answer(); standby_.answer(); break;
      case 'l': edge_.answer_requests(now_); break;
      case 'w': edge_.apply({{cache::Change::of_whole_table(sample_table)}, {1, 1, 1}}); break;
      case 'd': edge_.database.templates.update_catalog(sample_catalog()); break;
      case 'e': ++edge_.database.epoch; break;
      case 't': now_ += std::chrono::milliseconds{300}; break;
      case 'x': has_lost_standby_ = true; break;
      case 'z': if (session_) session_->on_client_ended(); break;
      case '+': return write_framed(from_client_, bytes);  // It arrives together with the next.
      default: return check_startup(bytes);
    }
    // clang-format on
    advance();
  }

 private:
  void advance() {
    const auto binding = static_cast<edge::Authentication::Binding>(choice_ / 3 % 3);
    if (!session_ && authentication_.advance(client(), origin(), binding)) session_ = open_session();
    if (!session_) return;
    session_->advance(now_);
    const bool is_amid_message = session_->is_amid_message();
    while (true) {
      const wire::Framed framed = wire::next_message(to_client_.view(), wire::largest_reply);
      const auto* const message = std::get_if<wire::Message>(&framed);
      if (!message) break;
      to_client_.consume(message->bytes.size());
    }
    // A PassThrough passes on even what it cannot frame.
    require(to_client_.empty() || is_amid_message || choice_ % 3 == 2, "the client gets whole messages");
    session_->is_idle();
  }

  std::unique_ptr<session::Session> open_session() {
    if (choice_ % 3 == 2)
      return std::make_unique<session::PassThrough>(client(), origin(), worker_.counters, [] {});
    auto engine = std::make_unique<session::ClientSession>(worker_, client(), [] {});
    engine->begin_on(origin(), authentication_.cancel_key(),
                     std::make_shared<session::Parameters>(authentication_.parameters()));
    const session::SourceContext context = engine->context();
    engine->set_sources(
        choice_ % 3 == 1
            ? session::in_order(replica::standby_source(context, {standby_.sent, standby_.received},
                                                        [this] { return has_lost_standby_; }))
            : session::in_order(result_cache_source(context, false), shared_miss_source(context)));
    engine->opening(now_);
    return engine;
  }

  session::Peer client() { return {from_client_, to_client_}; }
  session::Peer origin() { return {origin_.sent, origin_.received}; }

  unsigned char choice_;
  TimePoint now_{std::chrono::hours{1}};
  SampleEdge edge_;
  session::Worker worker_{edge_.database, edge_.options};
  wire::Buffer from_client_, to_client_;
  ScriptedData data_;
  ScriptedServer origin_{data_}, standby_{data_};
  bool has_lost_standby_ = false;
  edge::Authentication authentication_;
  std::unique_ptr<session::Session> session_;
};

}  // namespace

void conversation(std::string_view input) {
  if (input.empty()) return;
  const auto scene = std::make_unique<Scene>(input.front());
  input.remove_prefix(1);
  try {
    while (!input.empty()) {
      const std::string_view event = take_until(input, '~');
      if (!event.empty()) scene->play(event.front(), event.substr(1));
    }
  } catch (const session::Fatal& fatal) {
    require(fatal.error.code.size() == 5, "a session ends with an SQLSTATE");
  }
}

}  // namespace cbc::fuzz
