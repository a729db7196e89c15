#include "cbc-core/cache/segments.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace cbc::cache {
namespace {

constexpr std::size_t page_size = 4 << 10;
constexpr std::size_t segment_size = 256 << 10;
// A larger entry has a segment to itself.
constexpr std::size_t largest_sharing = segment_size / 8;
// Fewer gaps mean more moves: about ten for each insertion, if entries leave at random.
constexpr std::size_t live_bytes_per_gap_byte = 20;
// The gaps, and the ends of segments where the next entry did not fit.
constexpr std::size_t live_bytes_per_idle_byte = 14;

std::size_t whole_pages(std::size_t size) { return (size + page_size - 1) / page_size * page_size; }

}  // namespace

Segments::~Segments() {
  for (const Segment& segment : all_) {
    if (segment.start) munmap(segment.start, segment.size);
  }
  if (spare_) munmap(spare_, segment_size);
}

std::size_t Segments::share(std::size_t footprint) {
  return (footprint <= largest_sharing ? footprint : whole_pages(footprint)) +
         footprint / live_bytes_per_idle_byte;
}

// Each insertion wins back more than it takes, so gaps shrink, and none has to close them all.
Entry& Segments::add(const Entry& header) {
  for (std::size_t won = 0;
       won < 2 * header.footprint() && gaps_ > std::max(segment_size, live_ / live_bytes_per_gap_byte);)
    won += empty_the_sparsest();
  return place(header);
}

Entry& Segments::place(const Entry& header) {
  const std::size_t size = header.footprint();
  if (size <= largest_sharing && (open_ == none || all_[open_].used + size > segment_size)) {
    const std::uint32_t full = std::exchange(open_, map(segment_size));
    if (full != none && all_[full].live == 0) unmap(full);
  }
  const std::uint32_t index = size <= largest_sharing ? open_ : map(whole_pages(size));
  Segment& segment = all_[index];
  Entry& entry = *new (segment.start + segment.used) Entry{header};
  entry.segment = index;
  segment.used += size;
  segment.live += size;
  live_ += size;
  return entry;
}

void Segments::remove(Entry& entry) {
  entry.group = nullptr;
  live_ -= entry.footprint();
  gaps_ += entry.footprint();
  if ((all_[entry.segment].live -= entry.footprint()) == 0 && entry.segment != open_) unmap(entry.segment);
}

// There are more gaps than the open segment can hold, so another has some. Returns their bytes.
std::size_t Segments::empty_the_sparsest() {
  std::size_t most = 0;
  std::uint32_t sparsest = none;
  for (std::uint32_t index = 0; index < all_.size(); ++index) {
    if (index == open_ || all_[index].used - all_[index].live <= most) continue;
    most = all_[index].used - all_[index].live;
    sparsest = index;
  }
  char* next = all_[sparsest].start;
  // The last removal unmaps the segment.
  for (std::size_t left = all_[sparsest].live; left > 0;) {
    Entry& entry = *reinterpret_cast<Entry*>(next);
    next += entry.footprint();
    if (!entry.group) continue;
    left -= entry.footprint();
    Entry& copy = place(entry);
    std::memcpy(copy.links().data(), entry.links().data(), entry.footprint() - sizeof(Entry));
    mover_(entry, copy);
    remove(entry);
  }
  return most;
}

std::uint32_t Segments::map(std::size_t size) {
  if (vacant_.empty()) {
    all_.emplace_back();
    // So that unmapping cannot fail.
    vacant_.reserve(all_.capacity());
    vacant_.push_back(all_.size() - 1);
  }
  void* const start = size == segment_size && spare_
                          ? std::exchange(spare_, nullptr)
                          : mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc{};
  const std::uint32_t index = vacant_.back();
  vacant_.pop_back();
  all_[index] = {static_cast<char*>(start), size};
  mapped_ += size;
  return index;
}

void Segments::unmap(std::uint32_t index) {
  const Segment segment = std::exchange(all_[index], {});
  vacant_.push_back(index);
  gaps_ -= segment.used;
  mapped_ -= segment.size;
  if (segment.size == segment_size && !spare_) {
    spare_ = segment.start;
  } else {
    munmap(segment.start, segment.size);
  }
}

}  // namespace cbc::cache
