#pragma once

#include <memory>

#include "cbc-core/modes/dedup/terms.hpp"
#include "cbc-core/wire/buffer.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

// One zstd stream for all that goes down a link, so that a reply can repeat another connection's.
namespace cbc::dedup {

class Compressor {
 public:
  explicit Compressor(Compression compression);

  // All of `plain` can be read from `packed` afterwards.
  void pack(wire::Buffer& plain, wire::Buffer& packed);

 private:
  std::unique_ptr<ZSTD_CCtx_s, std::size_t (*)(ZSTD_CCtx_s*)> context_;
};

class Decompressor {
 public:
  enum class Outcome { done, more, malformed };

  Decompressor();

  // A block at a time, because a few bytes can stand for very many.
  Outcome unpack(wire::Buffer& packed, wire::Buffer& plain);

 private:
  std::unique_ptr<ZSTD_DCtx_s, std::size_t (*)(ZSTD_DCtx_s*)> context_;
};

}  // namespace cbc::dedup
