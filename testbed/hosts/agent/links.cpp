#include "testbed/hosts/agent/links.hpp"

#include <fmt/format.h>

#include "support/system.hpp"
#include "testbed/hosts/agent/systemd.hpp"
#include "testbed/hosts/layout.hpp"
#include "testbed/runner/progress.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

constexpr std::chrono::milliseconds status_interval{200};

fs::path status_file() { return on_host::links_folder / "status.json"; }

std::map<std::string, NetNamespace> open_namespaces(const Assignment& own) {
  std::map<std::string, NetNamespace> spaces;
  for (const auto& [node, host] : own.plan.placement) {
    if (own.has(node)) spaces.try_emplace(node, on_host::links_folder / node);
  }
  return spaces;
}

}  // namespace

BackendChoice choose_host_backend(Scratch& scratch, const std::string& name, const Topology& topology,
                                  const Portion& portion) {
  BackendChoice choice = choose_backend(scratch, name, {topology}, portion);
  if (choice.backend.name != "relay") return choice;
  throw SetupError{fmt::format("on a host, the links are shaped by netem or tun, and not by relay\n  {}",
                               fmt::join(choice.passed_over, "\n  "))};
}

void hold_links() {
  Scratch scratch;
  const Assignment own = adopted_assignment();
  const Topology topology = own.plan.shaped_topology();
  const Portion portion = own.plan.portion_of(own.host);
  std::vector<std::string> names = own.plan.labels();
  for (const std::string& node : nodes_of(topology)) names.push_back(node);
  std::erase_if(names, [&](const std::string& name) { return !own.has(node_of(name)); });
  if (names.empty()) throw SetupError{"the plan has no node for this host"};

  const BackendChoice choice =
      choose_host_backend(scratch, own.plan.placement.at(names.back()).backend, topology, portion);
  say(choice.text());
  const auto built = choice.backend.build(scratch, topology, own.plan.seed, portion);
  const auto& network = dynamic_cast<const NamespaceNetwork&>(*built);
  for (const std::string& name : names)
    fs::create_symlink(network.namespace_of(node_of(name))->path(), on_host::links_folder / name);
  const auto publish = [&] {
    replace_file(status_file(), document_text(LinksStatus{network.frame_header(), network.work()}));
  };
  publish();
  notify_ready();
  for (;; publish()) pause_until(Clock::now() + status_interval);
}

JoinedNetwork::JoinedNetwork(const Assignment& own)
    : NamespaceNetwork{own.plan.topology, open_namespaces(own),
                       read_document<LinksStatus>(status_file()).frame_header} {}

ShapingWork JoinedNetwork::work() const {
  try {
    return read_document<LinksStatus>(status_file()).work;
  } catch (const SetupError&) {
    // The service has died, which the end of the run reports.
    return {};
  }
}

}  // namespace cbc::lab
