#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "emulated-browsers/walk.hpp"

namespace cbc::browsers {

struct Request {
  std::string target;
  // A request that has a form, even an empty one, is a POST.
  std::optional<std::string> form;

  bool operator==(const Request&) const = default;
};

// What one browser knows of its site: who it is, and how to ask for each interaction.
class Visitor {
 public:
  virtual ~Visitor() = default;

  virtual void begin_session() = 0;
  // Nothing, if `state` needs a link that `page` lacks. The home state needs none.
  virtual std::optional<Request> request(StateId state, std::string_view page) = 0;
  virtual Outcome judge(std::string_view page) const = 0;
};

}  // namespace cbc::browsers
