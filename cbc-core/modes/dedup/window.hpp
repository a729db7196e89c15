#pragma once

#include <atomic>
#include <memory>

#include "cbc-core/modes/dedup/frames.hpp"

namespace cbc::dedup {

// A Window counts the bytes that one stream has sent in one direction and has no credit for yet. Each stream
// may have a few. The rest of its window it borrows from a reserve that all share, so that slow peers cannot
// each fill a whole one, nor stop the others.
class Window {
 public:
  using Borrowed = std::shared_ptr<std::atomic<std::size_t>>;

  static constexpr std::size_t own = 4 * credit_step;
  static constexpr std::size_t reserve = 8 * window;

  static Borrowed make_reserve() { return std::make_shared<std::atomic<std::size_t>>(0); }

  explicit Window(Borrowed by_all) : by_all_{std::move(by_all)} {}
  Window(Window&&) = default;
  ~Window() {
    if (by_all_) set_used(0);
  }

  std::size_t used() const { return used_; }
  std::size_t room() const {
    const std::size_t spare = reserve - std::min<std::size_t>(reserve, *by_all_);
    const std::size_t most = std::min(window, own + borrowed() + spare);
    return most - std::min(most, used_);
  }

  void on_sent(std::size_t bytes) { set_used(used_ + bytes); }
  void on_credit(std::size_t bytes) { set_used(used_ - std::min(used_, bytes)); }

 private:
  std::size_t borrowed() const { return used_ - std::min(used_, own); }

  void set_used(std::size_t bytes) {
    const std::size_t before = borrowed();
    used_ = bytes;
    if (borrowed() != before) *by_all_ += borrowed() - before;
  }

  Borrowed by_all_;
  std::size_t used_ = 0;
};

}  // namespace cbc::dedup
