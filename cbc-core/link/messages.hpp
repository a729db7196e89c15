#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/link/relay_terms.hpp"
#include "cbc-core/link/rescue.hpp"
#include "cbc-core/sql/catalog.hpp"
#include "cbc-core/upstream/ssl_mode.hpp"
#include "cbc-core/wire/message.hpp"

// These are the messages between an edge and the origin service. A message's type byte is 'a' plus its place
// in its variant, so new kinds go at the end.
namespace cbc::link {

inline constexpr std::uint32_t version = 4;
inline constexpr std::size_t largest_hello = 1 << 10;
inline constexpr std::size_t largest_to_origin = 4 << 20;
inline constexpr std::size_t largest_to_edge = 256 << 20;

struct Hello {
  std::uint32_t version = link::version;
};

struct Subscribe {
  cache::Channel channel = 0;
};

// A Ping is answered once the changes of all transactions that had ended when it arrived have been published.
// A thorough ping also waits for all of the WAL, and for a check of the whole catalog.
struct Ping {
  std::uint64_t id = 0;
  bool thorough = false;
  bool is_forwarding = false;  // Since the last one, replies of the origin have passed the edge.
};

// BeAlert says that a transaction is about to end, perhaps without a flush of the WAL to show it. It only
// makes a fence quicker.
struct BeAlert {
  bool may_run_ddl = false;
};

// FollowRows asks that the table's changes come with their images from now on.
struct FollowRows {
  sql::Oid table = 0;
};

// A Report lists writes that have committed through this edge, for the other edges to hear of.
struct Report {
  std::vector<cache::Change> changes;
};

// OpenRelay comes in the place of Hello. Once it is answered, the link carries the relay's own frames.
struct OpenRelay {
  std::uint32_t version = 0;
  RelayTerms terms;
  SslMode sslmode = SslMode::disable;  // The least that the service's own way to the database must have.
};

using ToOrigin = std::variant<Hello, Subscribe, Ping, BeAlert, FollowRows, Report, OpenRelay, Standing>;

struct Refusal {
  std::string reason;
};

struct Subscribed {
  cache::Channel channel = 0;
};

struct Pong {
  std::uint64_t id = 0;
};

// A Mark says how far the invalidations have come, or have to come.
struct Mark {
  bool covers(const Mark& other) const {
    return rows >= other.rows && ended >= other.ended && checked >= other.checked;
  }
  void raise_to(const Mark& other) {
    *this = {std::max(rows, other.rows), std::max(ended, other.ended), std::max(checked, other.checked)};
  }
  bool operator==(const Mark&) const = default;

  cache::Position rows = 0;  // The row changes in the WAL up to here.
  cache::Ended ended = 0;    // The changes, to rows and to the catalog, of these transactions.
  cache::Ended checked = 0;  // For these, the whole catalog has been compared as well.
};

struct Progress {
  std::vector<cache::Change> changes;
  Mark reached;
  cache::Doubt doubt = cache::Doubt::none;
};

// A ProgressView is a Progress that borrows its changes, so that each edge's share of them is written without
// a copy.
struct ProgressView {
  struct Change {
    const cache::Change* whole = nullptr;
    bool with_image = false;
  };

  std::vector<Change> changes;
  Mark reached;
  cache::Doubt doubt = cache::Doubt::none;
};

// `last_change` lets the edge keep rows that it fetched while its request was on the way.
struct FollowingRows {
  sql::Oid table = 0;
  cache::Position last_change = 0;
};

struct Relaying {};

using ToEdge = std::variant<Refusal, sql::CatalogUpdate, Subscribed, Pong, Progress, FollowingRows, Relaying,
                            Assignment>;

void write(wire::Buffer& output, const ToOrigin& message);
void write(wire::Buffer& output, const ToEdge& message);
void write(wire::Buffer& output, const ProgressView& progress);

// These return nothing for a message that is malformed.
std::optional<ToOrigin> read_to_origin(const wire::Message& message);
std::optional<ToEdge> read_to_edge(const wire::Message& message);

}  // namespace cbc::link
