#pragma once

#include <cstdint>
#include <string_view>

namespace cbc::browsers {

// Raises this process's limit on open files as far as it may. Throws SetupError if that leaves no room for
// `sockets`, which `purpose` needs.
void make_room_for_sockets(std::uint64_t sockets, std::string_view purpose);

}  // namespace cbc::browsers
