#pragma once

#include <string>
#include <string_view>

namespace cbc::wire {

// A Buffer is a queue of bytes. A view of it lasts until the next change.
//
// It owns little memory. For more it borrows a block from its thread, until it is next empty, so that an idle
// connection is small and a busy one allocates nothing.
class Buffer {
 public:
  std::string_view view() const { return {bytes_.data() + start_, size()}; }
  std::size_t size() const { return bytes_.size() - start_; }
  std::size_t capacity() const { return bytes_.capacity(); }
  bool empty() const { return size() == 0; }
  char* data() { return bytes_.data() + start_; }

  void append(std::string_view more) {
    if (bytes_.size() + more.size() > largest_own && !has_borrowed_) return borrow_and_append(more);
    bytes_.append(more);
  }

  void truncate(std::size_t size) { bytes_.resize(start_ + size); }

  void consume(std::size_t count) {
    start_ += count;
    if (start_ < size()) return;
    bytes_.erase(0, start_);
    start_ = 0;
    if (has_borrowed_ && empty()) give_back();
  }

  void move_to(Buffer& other, std::size_t count) {
    other.append(view().substr(0, count));
    consume(count);
  }
  void move_to(Buffer& other) { move_to(other, size()); }

 private:
  static constexpr std::size_t largest_own = 1 << 10;

  void borrow_and_append(std::string_view more);
  void give_back();

  std::string bytes_;
  std::string own_;  // Set aside while a block is borrowed.
  std::size_t start_ = 0;
  bool has_borrowed_ = false;
};

}  // namespace cbc::wire
