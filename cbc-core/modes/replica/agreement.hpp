#pragma once

#include <map>

#include "cbc-core/session/backend.hpp"
#include "cbc-core/session/client_state.hpp"

namespace cbc::replica {

// A Permission says whether a read may run on the standby as far as one thing is concerned.
enum class Permission { granted, awaited, refused };

// An Answer has the bodies of a request's rows, or the result type of a statement that was described. It is
// nothing if the request failed.
using Answer = std::optional<std::vector<std::string>>;
session::Recipient collecting(std::function<void(const Answer&)> then);

// An Agreement knows whether a client's session on the standby has the state of the one at the origin. It
// repeats each SET there, and assumes nothing: after the login and after each change, both servers are asked
// for their state. Once they have differed, the session is pinned to the origin.
class Agreement {
 public:
  Agreement(session::ClientState& client, session::Backend& origin, session::Backend& standby)
      : client_{client}, origin_{origin}, standby_{standby} {}

  void pin();
  bool is_pinned() const { return is_pinned_; }
  // The state may have changed on either server.
  void doubt() { ++version_; }
  // It grows with each change, or doubt of one.
  std::uint64_t version() const { return version_; }

  // The origin has been sent this, outside a transaction block.
  void on_set(const std::string& sql);
  bool has_unconfirmed_sets() const { return !sets_.empty(); }
  // They have all taken effect at the origin. `between` is called before, between and after them, with the
  // version that the standby's session has at that point.
  void repeat_sets(const std::function<void(std::uint64_t)>& between);

  // Each asks unless it has done so since the last change. No transaction block may be open.
  void ask_origin() { ask(origin_, at_origin_); }
  void ask_standby() { ask(standby_, on_standby_); }
  bool knows_origin() const { return at_origin_.answered == version_; }
  // It asks what it must. Both servers must have answered the client, outside a transaction block.
  Permission permission(TimePoint now);

 private:
  using State = std::map<std::string, std::string, std::less<>>;

  struct Side {
    std::uint64_t asked = 0;
    std::uint64_t answered = 0;
    State state;
  };

  void ask(session::Backend& server, Side& side);
  void take_origins_settings();
  void compare();
  Permission look_for_system_user(TimePoint now);
  void give_up(std::string_view reason);

  session::ClientState& client_;
  session::Backend& origin_;
  session::Backend& standby_;
  bool is_pinned_ = false;
  std::uint64_t version_ = 1;
  std::uint64_t agreed_ = 0;
  Side at_origin_;
  Side on_standby_;
  std::vector<std::string> sets_;
  std::size_t bytes_of_sets_ = 0;

  // The standby trusts the edge, so SYSTEM_USER is NULL there.
  bool has_system_user_ = false;
  std::optional<TimePoint> looking_since_;
  bool has_looked_ = false;
  TimePoint next_look_;
};

}  // namespace cbc::replica
