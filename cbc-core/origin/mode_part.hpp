#pragma once

#include <memory>
#include <vector>

#include "cbc-core/flags/flag.hpp"
#include "cbc-core/origin/edge_link.hpp"
#include "cbc-core/upstream/blocking_connection.hpp"

namespace cbc::origin {

struct Options;

// Edges are numbered from one as they join, and no number is used again.
using EdgeId = std::uint64_t;

inline constexpr const char* other_version = "it is of another version; upgrade both ends together";

// A ModeService is what one mode runs inside the origin service. Every mode hears every event, and ignores
// those that are not its own.
class ModeService {
 public:
  virtual ~ModeService() = default;

  // This alone is called on the database's thread, for each new connection. What it posts to the loop is run
  // before edges are served.
  virtual void on_connected(const BlockingConnection& /*database*/) {}
  // A link has begun with something other than Hello. Returns true if the mode has taken its channel over or
  // has refused it.
  virtual bool on_greeting(EdgeLink& /*edge*/, const link::ToOrigin& /*greeting*/) { return false; }
  // An edge that has joined has sent something that is not for the invalidator.
  virtual void on_message(EdgeId /*id*/, EdgeLink& /*edge*/, const link::ToOrigin& /*message*/) {}
  virtual void on_edge_left(EdgeId /*id*/) {}
  virtual void on_sighup() {}
};

using ModeServices = std::vector<std::unique_ptr<ModeService>>;

// A ModePart is all that the origin service knows of a mode. Either function may be null.
struct ModePart {
  flags::Flags (*flags)(Options&) = nullptr;
  // It throws SetupError if the options do not fit together. They outlast what it returns.
  std::unique_ptr<ModeService> (*start)(net::Loop&, const Options&) = nullptr;
};

}  // namespace cbc::origin
