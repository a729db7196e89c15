// The two policies that rank templates and not results: Least-Cost and Most-Updated.
#include <map>
#include <unordered_map>

#include "cbc-core/cache/replacement.hpp"
#include "cbc-core/cache/replacement/queue.hpp"

namespace cbc::cache {
namespace {

// ByTemplate evicts the least recently used result of the template that is worth least. Of equals, the older
// template gives way.
class ByTemplate final : public Replacement {
 public:
  using Worth = double (*)(const Template&);

  explicit ByTemplate(Worth worth) : worth_{worth} {}

  void on_insert(Entry& entry) override {
    const auto [found, is_new] = groups_.try_emplace(&entry.of());
    Group& group = found->second;
    if (is_new) group.place = order_.emplace(rank_of(entry.of()), &group.queue).first;
    group.queue.add(entry);
  }

  void on_hit(Entry& entry) override { groups_.at(&entry.of()).queue.renew(entry); }

  void on_remove(Entry& entry, Fate) override {
    Queue::remove(entry);
    const auto group = groups_.find(&entry.of());
    if (!group->second.queue.empty()) return;
    order_.erase(group->second.place);
    groups_.erase(group);
  }

  void review(const Template& of) override {
    Order::iterator& place = groups_.at(&of).place;
    const Rank now = rank_of(of);
    if (place->first == now) return;
    auto node = order_.extract(place);
    node.key() = now;
    place = order_.insert(std::move(node)).position;
  }

  void on_moved(Entry& entry) override { Queue::on_moved(entry); }

  Entry& victim() override { return order_.begin()->second->oldest(); }

 private:
  using Rank = std::pair<double, std::uint64_t>;
  using Order = std::map<Rank, Queue*>;

  struct Group {
    Queue queue;
    Order::iterator place;
  };

  Rank rank_of(const Template& of) const { return {worth_(of), of.id}; }

  Worth worth_;
  std::unordered_map<const Template*, Group> groups_;
  Order order_;
};

}  // namespace

std::unique_ptr<Replacement> least_cost(const Limits&) {
  return std::make_unique<ByTemplate>([](const Template& of) { return of.mean_miss_microseconds(); });
}

std::unique_ptr<Replacement> most_updated(const Limits&) {
  return std::make_unique<ByTemplate>(
      [](const Template& of) { return -static_cast<double>(of.invalidations()); });
}

}  // namespace cbc::cache
