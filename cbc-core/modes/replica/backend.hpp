#pragma once

#include <deque>
#include <functional>

#include "cbc-core/session/conversation.hpp"

namespace cbc::replica {

// One server of a session. It tells the replies to the edge's own requests from those to the client's.
class Backend {
 public:
  // The bodies of the rows, or the types that Describe gave. Nothing if the request failed.
  using Answer = std::optional<std::vector<std::string>>;
  using Then = std::function<void(const Answer&)>;

  explicit Backend(session::Peer wires) : peer{wires} {}

  // Ends an own request. No request of the client may be unanswered, but for one that follow_client() noted.
  void sync(Then then = [](const Answer&) {});
  // A whole own request, which leaves the client's statements as they are.
  void run(std::string_view sql, Then then);
  // Keeps the next ReadyForQuery from the client.
  void skip_ready() {
    requests_.emplace_back([](const Answer&) {});
  }
  // The own requests from now on come behind one of the client, which gets exactly one ReadyForQuery.
  void follow_client() { requests_.emplace_back(); }

  // True if the piece answers an own request, and so is not for the client.
  bool claims(const session::ReplyReader::Piece& piece);
  bool has_own_requests() const { return !requests_.empty(); }
  // So many own requests wait that the server must have stalled.
  bool is_far_behind() const;

  session::Peer peer;
  session::ReplyReader reader;

 private:
  std::deque<Then> requests_;  // An empty one stands for the client's.
  std::vector<std::string> parts_;
  bool has_failed_ = false;
};

}  // namespace cbc::replica
