#include "cbc-core/wire/buffer.hpp"

#include <vector>

namespace cbc::wire {
namespace {

// A connection seldom holds a block beyond one event, so a few serve them all. The largest holds a result of
// the default limit.
constexpr std::size_t most_spare_blocks = 4;
constexpr std::size_t largest_spare_block = 2 << 20;

thread_local std::vector<std::string> spare_blocks;

}  // namespace

void Buffer::borrow_and_append(std::string_view more) {
  if (!spare_blocks.empty()) {
    own_ = std::move(spare_blocks.back());
    spare_blocks.pop_back();
  }
  own_.assign(bytes_).append(more);
  bytes_.swap(own_);
  has_borrowed_ = true;
}

void Buffer::give_back() {
  bytes_.swap(own_);
  bytes_.clear();
  has_borrowed_ = false;
  if (spare_blocks.size() < most_spare_blocks && own_.capacity() <= largest_spare_block)
    spare_blocks.push_back(std::move(own_));
  std::string{}.swap(own_);
}

}  // namespace cbc::wire
