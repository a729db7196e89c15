#include "testbed/hosts/documents.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>

#include "support/system.hpp"
#include "testbed/hosts/layout.hpp"
#include "testbed/runner/nodes.hpp"

namespace nlohmann {

template <typename Value>
struct adl_serializer<std::optional<Value>> {
  static void to_json(json& out, const std::optional<Value>& value) { out = value ? json(*value) : json(); }
  static void from_json(const json& in, std::optional<Value>& value) {
    value = in.is_null() ? std::nullopt : std::optional{in.get<Value>()};
  }
};

template <typename Count, typename Unit>
struct adl_serializer<std::chrono::duration<Count, Unit>> {
  using Span = std::chrono::duration<Count, Unit>;
  static void to_json(json& out, Span span) { out = span.count(); }
  static void from_json(const json& in, Span& span) { span = Span{in.get<Count>()}; }
};

}  // namespace nlohmann

namespace cbc {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Endpoint, host, port)

namespace lab {

using Json = nlohmann::json;

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Program, command)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Database, settings, is_empty, clients)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Memcached, bytes)

// Hosts run no other kind.
void to_json(Json& out, const Service::What& what) {
  if (const auto* const memcached = std::get_if<Memcached>(&what)) return to_json(out, *memcached);
  std::holds_alternative<Program>(what) ? to_json(out, std::get<Program>(what))
                                        : to_json(out, std::get<Database>(what));
}

void from_json(const Json& in, Service::What& what) {
  if (in.contains("bytes")) return from_json(in, what.emplace<Memcached>());
  in.contains("command") ? from_json(in, what.emplace<Program>()) : from_json(in, what.emplace<Database>());
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Service, node, name, listen, what, stage)
// The rest of a deployment is of use only to the control machine.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Deployment, services, inputs)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Host, name, address, backend)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Inventory, origin, edges, browsers, first_port)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(NodeLimits, cpu, memory_bytes, is_favoured, follows_benchmark)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LinkShape, rtt, jitter, loss, bits_per_second, time_scale)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Link, name, kind, lower, upper, shape)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(DataSet, workload, size, seed, logs_old_rows, prior_pages)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Phases, warmup, measure, timeout, has_proxy, time_scale)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(HostPlan, token, placement, first_port, limits, topology, paths, seed,
                                   data, deployment, browsers, probes, check, phases, to_calibrate)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Calibration, link, round_trips, rtt_ms, jitter_ms, loss, mbit)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Machine, kernel, cpu_model, cores, cgroup_version, postgres, core_tps)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Survey, machine, backend, limits_cpu, limits_memory)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Usage, cpu_s, throttled_s, memory_bytes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(NodeSample, usage, cpu_limit)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Traffic, up, down)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ShapingWork, cpu_s, packets, late_packets, late_s)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Sample, time, nodes, traffic, work, host)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Outcome, start_unix_us, samples, problems)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(LinksStatus, frame_header, work)

namespace {

std::string text_of(const Json& json) {
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + '\n';
}

// On one node, the origin's services have the edge's node and a name that tells them apart.
const char* role_of(const Service& service) {
  if (is_client_node(service.node)) return "browsers";
  return service.node == "origin" || service.node == store_node || service.name.starts_with("origin-")
             ? "origin"
             : "edge";
}

Json roles_of(const HostPlan& plan) {
  const Json none = Json::array();
  Json hosts;
  for (const auto& [node, host] : plan.placement) {
    hosts.emplace(host.name, Json{{"origin", none},
                                  {"edge", none},
                                  {"browsers", none},
                                  {"has_standby", false},
                                  {"has_memcached", false}});
    hosts[host.name]["slices"][on_host::slice_of(node)] =
        slice_properties(plan.limits.at(node), plan.token.empty());
  }
  std::vector<Service> services = plan.deployment.services;
  std::stable_sort(services.begin(), services.end(),
                   [](auto& one, auto& other) { return one.stage < other.stage; });
  for (const Service& service : services) {
    Json& host = hosts[plan.host_of(service.node)];
    host[role_of(service)].push_back(on_host::unit_of(service.label()));
    const auto* const database = std::get_if<Database>(&service.what);
    if (database && database->settings.contains("primary_conninfo")) host["has_standby"] = true;
    if (std::holds_alternative<Memcached>(service.what)) host["has_memcached"] = true;
  }
  Json sites = Json::object();
  for (const auto& [edge, site] : plan.deployment.sites) {
    sites[client_node(edge)] = {{"host", plan.host_of(client_node(edge))}, {"address", site.text()}};
  }
  return {{"hosts", hosts},
          {"sites", sites},
          {"data", folder_name(plan.data)},
          {"data_host", plan.hosts().front()}};
}

}  // namespace

template <typename Document>
std::string document_text(const Document& document) {
  return text_of(document);
}

template <typename Document>
Document read_document(const std::filesystem::path& file) {
  try {
    return Json::parse(contents_of(file)).get<Document>();
  } catch (const Json::exception& error) {
    throw SetupError{
        fmt::format("{} is missing, damaged or of another version ({}); run playbooks/site.yml again",
                    file.string(), error.what())};
  }
}

std::string plan_text(const HostPlan& plan) {
  Json json = plan;
  json["roles"] = roles_of(plan);
  return text_of(json);
}

template std::string document_text(const Survey&);
template std::string document_text(const Outcome&);
template std::string document_text(const LinksStatus&);
template std::string document_text(const std::vector<Calibration>&);
template Survey read_document(const std::filesystem::path&);
template Outcome read_document(const std::filesystem::path&);
template LinksStatus read_document(const std::filesystem::path&);
template Inventory read_document(const std::filesystem::path&);
template HostPlan read_document(const std::filesystem::path&);
template std::vector<Calibration> read_document(const std::filesystem::path&);

}  // namespace lab
}  // namespace cbc
