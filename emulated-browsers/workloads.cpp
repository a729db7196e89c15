#include "emulated-browsers/workloads.hpp"

#include "emulated-browsers/portal/visitor.hpp"
#include "emulated-browsers/rubbos/visitor.hpp"
#include "emulated-browsers/rubis/visitor.hpp"
#include "emulated-browsers/tpcw/visitor.hpp"
#include "support/named.hpp"

namespace cbc::browsers {

const std::vector<Workload>& built_in_workloads() {
  static const std::vector<Workload> workloads{
      rubbos::workload(),
      rubis::workload(),
      tpcw::workload(),
      portal::workload(),
  };
  return workloads;
}

const Workload& find_workload(std::string_view name) {
  return find_named(built_in_workloads(), "workload", name);
}

std::vector<std::string> mix_names(std::string_view workload) {
  return names_in(find_workload(workload).mixes);
}

}  // namespace cbc::browsers
