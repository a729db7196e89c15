#pragma once

#include <fmt/format.h>

#include <list>

#include "cbc-core/modes/replica/standby.hpp"
#include "cbc-core/session/client_session.hpp"
#include "cbc-core/tests/sample_edge.hpp"
#include "cbc-core/tests/scripted_server.hpp"

// Conversations between clients, an edge and its servers, with no socket and no clock.
namespace cbc::script {

inline std::string message(char type, std::string_view body = {}) {
  wire::Buffer buffer;
  wire::Writer{buffer, type}.bytes(body);
  return std::string{buffer.view()};
}
inline std::string zeros(std::size_t count) { return std::string(count, '\0'); }
inline std::string query(const std::string& sql) { return message('Q', sql + '\0'); }
inline std::string parse(const std::string& sql, const std::string& name = "") {
  return message('P', name + '\0' + sql + zeros(3));
}
inline std::string execution(const std::string& name = "") {
  return message('B', '\0' + name + zeros(7)) + message('E', zeros(5));
}
inline std::string close_statement(const std::string& name) { return message('C', 'S' + name + '\0'); }
inline const std::string sync = message('S'), flush = message('H');

// Takes the whole messages of `replies`, and writes them like "T D(7) C Z(I)".
inline std::string take_transcript(wire::Buffer& replies) {
  std::vector<std::string> words;
  while (true) {
    const wire::Framed framed = wire::next_message(replies.view(), wire::largest_reply);
    const auto* const reply = std::get_if<wire::Message>(&framed);
    if (!reply) return fmt::to_string(fmt::join(words, " "));
    const char type = reply->type();
    const std::string_view detail = type == 'D'   ? wire::read_row(reply->body()).at(0)
                                    : type == 'E' ? wire::error_field(reply->body(), 'C')
                                    : type == 'Z' ? reply->body()
                                                  : "";
    words.push_back(detail.empty() ? std::string{type} : fmt::format("{}({})", type, detail));
    replies.consume(reply->bytes.size());
  }
}

enum class Sources { cache, standby };

class Script {
 public:
  struct Client {
    Client(Script& script, const std::string& key)
        : origin{script.data},
          standby{script.data_of_standby},
          session{script.worker, {requests, replies}, [] {}} {
      session.begin_on({from_origin, origin.received}, key, nullptr);
    }

    wire::Buffer requests, replies;
    wire::Buffer from_origin, from_standby;  // These have what has arrived of the servers' replies.
    fuzz::ScriptedServer origin, standby;
    bool has_standby_ended = false;
    int trips = 0;
    session::ClientSession session;
  };

  explicit Script(Sources sources = Sources::cache) : sources_{sources} {
    edge.answer_requests(now);
    publish();
    if (sources == Sources::cache) return;
    edge.database.gate.on_lost();
    edge.database.epoch = 0;
    edge.database.templates.start_over(sql::Catalog::presumed());
    edge.database.write_policy = session::WritePolicy::none;
  }

  // The login is over when this returns.
  Client& connect() {
    Client& client = clients_.emplace_back(*this, fmt::format("key{}", clients_.size()));
    const session::SourceContext context = client.session.context();
    client.session.set_sources(
        sources_ == Sources::cache
            ? session::in_order(result_cache_source(context, false), shared_miss_source(context))
            : session::in_order(replica::standby_source(context,
                                                        {client.from_standby, client.standby.received},
                                                        [&client] { return client.has_standby_ended; })));
    client.session.opening(now);
    wire::write_ready(client.from_origin, wire::status::idle);
    ask(client, "");
    return client;
  }

  // The edge takes these bytes, and nothing answers it. Returns what the client has got.
  std::string send(Client& client, std::string_view bytes = {}) {
    client.requests.append(bytes);
    client.session.advance(now);
    return take_transcript(client.replies);
  }

  // The origin answers all that it has been sent, which is one trip.
  std::string answer(Client& client) {
    take_trip(client);
    return send(client);
  }

  // The origin service tells of all that has committed, and answers all that the edge has asked.
  void publish() {
    link::Progress progress{.reached = {data.ended, data.ended, data.ended}};
    if (std::exchange(published_, data.ended) != data.ended)
      progress.changes = {cache::Change::of_whole_table(fuzz::sample_table + 1)};
    edge.apply(progress, now);
    edge.answer_requests(now);
  }

  // All goes on, and time passes, until the edge waits only for the client. Returns what the client has got.
  std::string ask(Client& client, std::string_view bytes) {
    client.requests.append(bytes);
    client.trips = 0;
    for (TimePoint deadline = client.session.advance(now);; deadline = client.session.advance(now)) {
      if (take_trip(client)) continue;
      if (deadline == never) return take_transcript(client.replies);
      if (is_service_up && sources_ == Sources::cache && !std::exchange(has_published_, true)) {
        publish();
      } else {
        now = deadline;
      }
    }
  }

  fuzz::ScriptedData data, data_of_standby;
  fuzz::SampleEdge edge;
  session::Worker worker{edge.database, edge.options};
  TimePoint now{std::chrono::hours{1}};
  bool is_service_up = true;
  std::size_t bytes_at_a_time =
      SIZE_MAX;  // So much of a server's replies arrives before the edge runs again.

 private:
  bool take_trip(Client& client) {
    client.trips += !client.origin.received.empty();
    client.origin.answer();
    if (!client.has_standby_ended) client.standby.answer();
    if (client.origin.sent.empty() && client.standby.sent.empty()) return false;
    has_published_ = false;
    client.origin.sent.move_to(client.from_origin, std::min(bytes_at_a_time, client.origin.sent.size()));
    client.standby.sent.move_to(client.from_standby, std::min(bytes_at_a_time, client.standby.sent.size()));
    return true;
  }

  Sources sources_;
  std::uint64_t published_ = 1;
  bool has_published_ = false;
  std::list<Client> clients_;
};

}  // namespace cbc::script
