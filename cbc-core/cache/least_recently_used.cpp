#include "cbc-core/cache/replacement.hpp"

namespace cbc::cache {
namespace {

// A ring, in which the entry after the anchor is the oldest.
class LeastRecentlyUsed final : public Replacement {
 public:
  LeastRecentlyUsed() { anchor_.older = anchor_.newer = &anchor_; }

  void on_insert(Entry& entry) override {
    entry.older = anchor_.older;
    entry.newer = &anchor_;
    entry.older->newer = anchor_.older = &entry;
  }

  void on_hit(Entry& entry) override {
    on_remove(entry);
    on_insert(entry);
  }

  void on_remove(Entry& entry) override {
    entry.older->newer = entry.newer;
    entry.newer->older = entry.older;
  }

  Entry& victim() override { return *anchor_.newer; }

 private:
  Entry anchor_;
};

}  // namespace

std::unique_ptr<Replacement> least_recently_used() { return std::make_unique<LeastRecentlyUsed>(); }

}  // namespace cbc::cache
