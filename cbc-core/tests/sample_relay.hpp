#pragma once

#include <limits>

#include "cbc-core/modes/dedup/edge_end.hpp"
#include "cbc-core/modes/dedup/origin_end.hpp"

namespace cbc::dedup {

// A SampleRelay joins both ends of a relay link, with buffers for its sockets and for the database's.
class SampleRelay {
 public:
  static constexpr std::size_t all = std::numeric_limits<std::size_t>::max();

  struct Connection {
    wire::Buffer unread_replies;
    std::string requests_at_database;
    bool database_has_ended = false;
    std::string replies_at_edge;
    std::optional<std::string> end;
    std::size_t uncredited = 0;
  };

  explicit SampleRelay(const link::RelayTerms& terms) : SampleRelay{terms, terms} {}
  // An edge with other terms than it announced makes the origin guess wrong.
  SampleRelay(const link::RelayTerms& at_origin, const link::RelayTerms& at_edge)
      : origin{at_origin,
               [this](StreamId id, std::string_view) { return std::make_unique<Database>(connections[id]); }},
        edge{at_edge, statistics} {}

  StreamId open() {
    const StreamId id = connections.size() + 1;
    connections[id];
    edge.open(id, "login");
    return id;
  }

  void reply(StreamId id, std::string_view bytes) {
    connections[id].unread_replies.append(bytes);
    origin.notice(id);
  }

  // Each carries at most that many bytes, and is false if the end that gets them objects.
  bool carry_up(std::size_t most = all) {
    edge.write(up_);
    up_.move_to(at_origin_, std::min(most, up_.size()));
    const bool is_sound = origin.read(at_origin_);
    for (const auto& [id, connection] : connections) origin.notice(id);
    return is_sound;
  }

  bool carry_down(std::size_t most = all) {
    origin.write(down_, now);
    down_.move_to(at_edge_, std::min(most, down_.size()));
    EdgeEnd::Deliveries deliveries;
    const bool is_sound = edge.read(at_edge_, deliveries);
    for (const auto& [id, delivery] : deliveries) {
      connections[id].replies_at_edge += delivery.replies;
      connections[id].uncredited += delivery.replies.size();
      if (delivery.end) connections[id].end = delivery.end;
    }
    return is_sound;
  }

  void credit(StreamId id) { edge.submit(id, {.credit = std::exchange(connections[id].uncredited, 0)}); }

  // Until the link is silent.
  bool settle() {
    for (std::uint64_t heard = all; std::exchange(heard, statistics.link_bytes) != statistics.link_bytes;) {
      if (!carry_up() || !carry_down() || !carry_up() || !carry_down()) return false;
    }
    return true;
  }

  TimePoint now;
  Statistics statistics;
  std::map<StreamId, Connection> connections;
  OriginEnd origin;
  EdgeEnd edge;

 private:
  class Database final : public Backend {
   public:
    explicit Database(Connection& connection) : connection_{connection} {}

    void send(std::string_view requests) override { connection_.requests_at_database += requests; }
    void end_requests() override { connection_.database_has_ended = true; }
    void resume() override {}
    std::optional<State> state() override {
      return State{
          .replies = connection_.unread_replies,
          .end = connection_.database_has_ended ? std::optional<std::string_view>{""} : std::nullopt};
    }

   private:
    Connection& connection_;
  };

  wire::Buffer up_, at_origin_, down_, at_edge_;
};

}  // namespace cbc::dedup
