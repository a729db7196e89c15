#include "emulated-browsers/workloads.hpp"

#include "emulated-browsers/named.hpp"
#include "emulated-browsers/portal/visitor.hpp"
#include "emulated-browsers/rubbos/visitor.hpp"
#include "emulated-browsers/rubis/visitor.hpp"
#include "emulated-browsers/tpcw/visitor.hpp"

namespace cbc::browsers {

const Workload& find_workload(std::string_view name) {
  static const std::vector<Workload> workloads{
      rubbos::workload(),
      rubis::workload(),
      tpcw::workload(),
      portal::workload(),
  };
  return find_named(workloads, "workload", name);
}

std::vector<std::string> mix_names(std::string_view workload) {
  return names_in(find_workload(workload).mixes);
}

}  // namespace cbc::browsers
