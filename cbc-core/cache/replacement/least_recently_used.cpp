#include "cbc-core/cache/replacement.hpp"
#include "cbc-core/cache/replacement/queue.hpp"

namespace cbc::cache {
namespace {

class LeastRecentlyUsed final : public Replacement {
 public:
  void on_insert(Entry& entry) override { queue_.add(entry); }
  void on_hit(Entry& entry) override { queue_.renew(entry); }
  void on_remove(Entry& entry, Fate) override { Queue::remove(entry); }
  void on_moved(Entry& entry) override { Queue::on_moved(entry); }
  Entry& victim() override { return queue_.oldest(); }

 private:
  Queue queue_;
};

}  // namespace

std::unique_ptr<Replacement> least_recently_used(const Limits&) {
  return std::make_unique<LeastRecentlyUsed>();
}

}  // namespace cbc::cache
