// The time that a checker takes for one query, by the number of cached queries. It includes turning the
// query's values into boxes, and not reading its text. Half of the queries are contained, and all are drawn
// at random, so that the processor's caches help no more than they would in an edge.
#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <deque>
#include <random>

#include "cbc-core/modes/content-aware/planning/instance.hpp"
#include "cbc-core/tests/sample_catalog.hpp"

namespace cbc::aware {
namespace {

// Each gives the cached query of a number, or one that it contains.
using Form = std::string (*)(int number, bool narrower);

std::string point(int n, bool) { return fmt::format("id = {}", n); }
std::string range(int n, bool narrower) {
  return fmt::format("id BETWEEN {} AND {}", 100 * n + narrower, 100 * n + 50);
}
std::string point_and_range(int n, bool narrower) {
  return fmt::format("shelf = {} AND {}", n / 2 % 20, range(n, narrower));
}
std::string prefix(int n, bool narrower) {
  return fmt::format("name LIKE '{:08x}{}%'", n * 2654435761U, narrower ? "a" : "");
}

class Workload {
 public:
  Workload(Form form, CheckerKind kind, int cached) : form_{form}, checker_{Checker::make(kind)} {
    std::mt19937 random{2006};
    std::vector<int> numbers(cached);
    std::iota(numbers.begin(), numbers.end(), 0);
    std::shuffle(numbers.begin(), numbers.end(), random);
    for (const int number : numbers)
      checker_->add(regions_.emplace_back(region_of(instance(2 * number, false))));
    while (questions_.size() < 50'000) {
      const int number = random() % (2 * cached);
      questions_.emplace_back(instance(number, true), number % 2 == 0);
    }
  }

  bool next_is_judged_rightly() {
    const auto& [question, is_contained] = questions_[asked_++ % questions_.size()];
    return checker_->cover(region_of(question)).has_value() == is_contained;
  }

 private:
  static Region region_of(const Instance& instance) { return {boxes_of(instance), instance.plan->columns}; }

  Instance instance(int number, bool narrower) {
    const auto query = registry_("SELECT * FROM item WHERE " + form_(number, narrower));
    if (!plan_) plan_ = make_plan(*query, *registry_.catalog()).plan;
    return Instance::of(plan_, {query}, {}).value();
  }

  Form form_;
  SampleRegistry registry_;
  std::shared_ptr<const Plan> plan_;
  std::deque<Region> regions_;
  std::unique_ptr<Checker> checker_;
  std::vector<std::pair<Instance, bool>> questions_;
  std::size_t asked_ = 0;
};

void measure(benchmark::State& state, Form form, CheckerKind kind) {
  static std::map<std::tuple<Form, CheckerKind, int>, Workload> workloads;
  Workload& workload =
      workloads.try_emplace({form, kind, state.range()}, form, kind, state.range()).first->second;
  for ([[maybe_unused]] const auto round : state) {
    if (!workload.next_is_judged_rightly()) return state.SkipWithError("the checker judged wrongly");
  }
}

void register_all() {
  const std::map<std::string, Form> forms{
      {"point", point}, {"range", range}, {"point and range", point_and_range}, {"prefix", prefix}};
  for (const auto& [name, form] : forms) {
    for (const CheckerKind kind : {CheckerKind::by_template, CheckerKind::general}) {
      const std::string title = (kind == CheckerKind::general ? "general/" : "template/") + name;
      benchmark::RegisterBenchmark(title.c_str(), measure, form, kind)->Arg(1'000)->Arg(100'000);
    }
  }
}

}  // namespace
}  // namespace cbc::aware

int main(int argc, char** argv) {
  cbc::aware::register_all();
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
}
