#pragma once

#include <memory>

#include "cbc-core/link/relay_terms.hpp"
#include "cbc-core/wire/buffer.hpp"

struct ZSTD_CCtx_s;
struct ZSTD_DCtx_s;

// All that goes down a link is one zstd stream, so that a reply can repeat another connection's.
namespace cbc::dedup {

// A Compressor is the origin's end of that stream. It holds nothing back.
class Compressor {
 public:
  explicit Compressor(link::Compression compression);

  // All of `plain` can be read from `packed` afterwards.
  void pack(wire::Buffer& plain, wire::Buffer& packed);

 private:
  std::unique_ptr<ZSTD_CCtx_s, std::size_t (*)(ZSTD_CCtx_s*)> context_;
};

// A Decompressor is the edge's end of that stream.
class Decompressor {
 public:
  enum class Outcome { done, more, malformed };

  Decompressor();

  // It unpacks a block at a time, because a few bytes can stand for very many.
  Outcome unpack(wire::Buffer& packed, wire::Buffer& plain);

 private:
  std::unique_ptr<ZSTD_DCtx_s, std::size_t (*)(ZSTD_DCtx_s*)> context_;
};

}  // namespace cbc::dedup
