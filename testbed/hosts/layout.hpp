#pragma once

#include <filesystem>
#include <string>

// What a host has where. The units in packaging/ and the playbooks use the same names.
namespace cbc::lab::on_host {

// Written by the playbooks.
inline const std::filesystem::path offered_plan = "/etc/globecbc-lab/plan.json";
inline const std::filesystem::path password_file = "/etc/globecbc-lab/password";
inline const std::filesystem::path secret_file = "/etc/globecbc-lab/secret";

inline const std::filesystem::path state = "/var/lib/globecbc-lab";
inline const std::filesystem::path adopted_plan = state / "plan.json";
inline const std::filesystem::path task_lock = state / "task.lock";
inline const std::filesystem::path load_lock = state / "tmp/load.lock";
// A cluster for each data set.
inline const std::filesystem::path data_folder = state / "data";
// What the services write, and what root writes. Each plan starts with both empty.
inline const std::filesystem::path run_folder = state / "run";
inline const std::filesystem::path record_folder = state / "record";
inline const std::filesystem::path start_file = record_folder / "start";
inline constexpr const char* outcome_file_name = "outcome.json";

// Leads to the namespace of each node and of each of its units, by their names.
inline const std::filesystem::path links_folder = "/run/globecbc-links";

inline constexpr const char* account = "globecbc-lab";
inline constexpr const char* links_unit = "globecbc-links.service";
inline std::string unit_of(const std::string& label) { return "globecbc-lab@" + label + ".service"; }
// A unit is in the slice of its label, which systemd nests in the node's by its dashes.
inline constexpr const char* top_slice = "globecbc.slice";
inline std::string slice_of(const std::string& node) { return "globecbc-" + node + ".slice"; }

}  // namespace cbc::lab::on_host
