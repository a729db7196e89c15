#include <spdlog/spdlog.h>

#include <cstdint>

#include "cbc-core/fuzz/targets.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  spdlog::set_level(spdlog::level::off);
  cbc::fuzz::CBC_FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  return 0;
}
