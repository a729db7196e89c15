#include "emulated-browsers/descriptor_limit.hpp"

#include <fmt/format.h>

#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::browsers {

void make_room_for_sockets(std::uint64_t sockets, std::string_view purpose) {
  constexpr std::uint64_t other_files = 64;
  const std::uint64_t needed = sockets + other_files;
  if (const std::size_t limit = raise_descriptor_limit(); limit < needed) {
    throw SetupError{
        fmt::format("{0} need {1} file descriptors and the hard limit is {2}; ask for fewer, or raise it "
                    "with: sudo prlimit --nofile={1}:{1} --pid $$",
                    purpose, needed, limit)};
  }
}

}  // namespace cbc::browsers
