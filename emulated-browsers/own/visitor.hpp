#pragma once

#include "emulated-browsers/visitor.hpp"

namespace cbc::browsers::own {

inline constexpr std::string_view workload_name = "own";

// It keeps cookies for a session, and follows redirects within `site`, which is HOST:PORT.
std::unique_ptr<Visitor> make_visitor(const Graph& graph, const std::string& site, Random random);

}  // namespace cbc::browsers::own
