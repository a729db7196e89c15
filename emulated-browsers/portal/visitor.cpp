#include "emulated-browsers/portal/visitor.hpp"

#include <fmt/format.h>

#include "emulated-browsers/portal/population.hpp"
#include "support/named.hpp"

namespace cbc::browsers::portal {
namespace {

class PortalVisitor final : public Visitor {
 public:
  PortalVisitor(const Graph& graph, const Population& population, Random random)
      : graph_{graph}, population_{population}, random_{random} {}

  void begin_session() override {}

  Wish request(StateId state, std::string_view) override {
    const std::string& name = graph_.states[state].name;
    if (name == "List") {
      const int type = popular_rank(query_types), shelf = popular_rank(population_.pages);
      return Request{fmt::format("/List?type={}&shelf={}", type, shelf)};
    }
    const int table = random_.between(0, tables - 1), id = random_.between(0, population_.rows - 1);
    const std::string row = fmt::format("table={}&id={}", table, id);
    return name == "Quote" ? Request{"/Quote?" + row} : Request{"/Reprice", row};
  }

  Outcome judge(std::string_view page) const override {
    return page.find("<li>") == page.npos ? Outcome::failure : Outcome::page;
  }

 private:
  // From 0, with a chance that falls as in Zipf's law.
  int popular_rank(int count) { return static_cast<int>(std::pow(count + 1, random_.fraction())) - 1; }

  const Graph& graph_;
  const Population& population_;
  Random random_;
};

}  // namespace

Workload workload() {
  return {.name = "portal",
          .interactions = {"List", "Quote", "Reprice"},
          .data_sizes = names_in(populations),
          .mixes = {{"default", "default.toml"}, {"updating", "updating.toml"}},
          .make_visitor = [](const Graph& graph, std::string_view data_size, std::string_view,
                             Random random) -> std::unique_ptr<Visitor> {
            return std::make_unique<PortalVisitor>(graph, find_named(populations, "data size", data_size),
                                                   random);
          }};
}

}  // namespace cbc::browsers::portal
