#pragma once

#include <string>
#include <string_view>

namespace cbc::wire {

// A queue of bytes. A view of it lasts until the next change.
class Buffer {
 public:
  std::string_view view() const { return std::string_view{bytes_}.substr(start_); }
  std::size_t size() const { return bytes_.size() - start_; }
  bool empty() const { return size() == 0; }
  char* data() { return bytes_.data() + start_; }

  void append(std::string_view more) { bytes_.append(more); }
  void truncate(std::size_t size) { bytes_.resize(start_ + size); }

  void consume(std::size_t count) {
    start_ += count;
    if (empty() && bytes_.capacity() > kept_capacity) {
      std::string{}.swap(bytes_);
      start_ = 0;
    } else if (start_ >= size()) {
      bytes_.erase(0, start_);
      start_ = 0;
    }
  }

  void move_to(Buffer& other, std::size_t count) {
    other.append(view().substr(0, count));
    consume(count);
  }
  void move_to(Buffer& other) { move_to(other, size()); }

 private:
  static constexpr std::size_t kept_capacity = 128 << 10;

  std::string bytes_;
  std::size_t start_ = 0;
};

}  // namespace cbc::wire
