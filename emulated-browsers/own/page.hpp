#pragma once

#include "emulated-browsers/own/recipe.hpp"

namespace cbc::browsers::own {

// Where a page came from.
struct Address {
  // The target that a link on it leads to. Nothing if that is on another site, or no page.
  std::optional<std::string> resolve(std::string_view link) const;

  std::string site;  // HOST:PORT
  std::string target = "/";
};

// With escapes for whatever may not stand in a request line, and for braces.
std::string escaped_target(std::string_view target);

// Its links and forms that stay on the site, by their targets.
struct Page {
  struct Form {
    std::string action;
    bool posts = false;
    Fields fields;  // What a browser would send if nothing were changed, and no button named.
  };

  std::vector<std::string> links;
  std::vector<Form> forms;
};

Page read_page(std::string_view html, Address address);

}  // namespace cbc::browsers::own
