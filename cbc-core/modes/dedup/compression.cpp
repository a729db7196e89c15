#include "cbc-core/modes/dedup/compression.hpp"

#include <zstd.h>

#include <array>

namespace cbc::dedup {
namespace {

// As `zstd --long`: 128 MiB at each end.
constexpr int long_window_log = 27;

using Block = std::array<char, 64 << 10>;

}  // namespace

Compressor::Compressor(link::Compression compression) : context_{ZSTD_createCCtx(), ZSTD_freeCCtx} {
  if (!context_) throw std::bad_alloc{};
  if (compression != link::Compression::zstd_long) return;
  ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_windowLog, long_window_log);
  ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_enableLongDistanceMatching, 1);
}

void Compressor::pack(wire::Buffer& plain, wire::Buffer& packed) {
  ZSTD_inBuffer input{plain.data(), plain.size(), 0};
  Block block;
  for (std::size_t left = plain.size(); left > 0;) {
    ZSTD_outBuffer output{block.data(), block.size(), 0};
    left = ZSTD_compressStream2(context_.get(), &output, &input, ZSTD_e_flush);
    if (ZSTD_isError(left)) throw std::bad_alloc{};  // With these parameters nothing else can fail.
    packed.append({block.data(), output.pos});
  }
  plain.consume(plain.size());
}

Decompressor::Decompressor() : context_{ZSTD_createDCtx(), ZSTD_freeDCtx} {
  if (!context_) throw std::bad_alloc{};
}

Decompressor::Outcome Decompressor::unpack(wire::Buffer& packed, wire::Buffer& plain) {
  ZSTD_inBuffer input{packed.data(), packed.size(), 0};
  Block block;
  ZSTD_outBuffer output{block.data(), block.size(), 0};
  if (ZSTD_isError(ZSTD_decompressStream(context_.get(), &output, &input))) return Outcome::malformed;
  packed.consume(input.pos);
  plain.append({block.data(), output.pos});
  return packed.empty() && output.pos < output.size ? Outcome::done : Outcome::more;
}

}  // namespace cbc::dedup
