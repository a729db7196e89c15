#pragma once

#include <functional>

#include "cbc-core/cache/entry.hpp"

namespace cbc::cache {

// Segments owns the memory of one store's entries. They are laid one behind another in segments from the
// kernel, and moved out of a segment with many gaps. So resident memory follows what is held, whatever the
// sizes and the order in which they leave. With malloc, small survivors would pin the pages between them.
class Segments {
 public:
  // Puts the copy in the place of its original.
  using Mover = std::function<void(Entry& original, Entry& copy)>;

  explicit Segments(Mover mover) : mover_{std::move(mover)} {}
  Segments(const Segments&) = delete;
  ~Segments();

  // Copies the header, with room behind it for its sizes. May move other entries. Throws std::bad_alloc.
  Entry& add(const Entry& header);
  void remove(Entry& entry);

  // What an entry of this footprint takes, with its share of the idle bytes.
  static std::size_t share(std::size_t footprint);
  std::size_t mapped_bytes() const { return mapped_; }

 private:
  struct Segment {
    char* start = nullptr;
    std::size_t size = 0;
    std::size_t used = 0;
    std::size_t live = 0;
  };

  static constexpr std::uint32_t none = UINT32_MAX;

  Entry& place(const Entry& header);
  std::size_t empty_the_sparsest();
  std::uint32_t map(std::size_t size);
  void unmap(std::uint32_t index);

  Mover mover_;
  std::vector<Segment> all_;
  std::vector<std::uint32_t> vacant_;
  std::uint32_t open_ = none;
  char* spare_ = nullptr;  // One segment's pages, so that tidying does not fault them in again each time.
  std::size_t mapped_ = 0;
  std::size_t live_ = 0;
  std::size_t gaps_ = 0;
};

}  // namespace cbc::cache
