#pragma once

#include <fmt/format.h>

#include "cbc-core/clock.hpp"
#include "cbc-core/flags/flag.hpp"
#include "support/endpoint.hpp"
#include "support/error.hpp"

// Each reads one kind of value into its target, or throws SetupError.
namespace cbc::flags {

using namespace std::chrono_literals;
using Form = Flag::Form;
using Setter = std::function<void(const std::string&)>;

inline constexpr std::size_t most_entries = 1'000'000'000;

Setter text(std::string& target);
Setter connection_string(std::string& target);
Setter share(double& target);
Setter factor(double& target, double least, double most);
Setter count(std::size_t& target, std::size_t most, std::size_t least = 1);
Setter bytes(std::size_t& target, std::size_t most, std::string_view range, std::size_t least = 1000);
Setter space(std::size_t& target);
Setter duration(Duration& target, Duration least, Duration most, std::string_view range);
Setter toggle(bool& target);

template <typename Target>
Setter endpoint(Target& target) {
  return [&target](const std::string& value) { target = parse_endpoint(value); };
}

// The place of `value`, in any letter case, among `names`.
std::size_t choice(std::string_view kind, std::string value, const Values& names);

// `names` are in the order of the enumeration.
template <typename Enumeration>
Setter one_of(Enumeration& target, std::string_view kind, const Values& names) {
  return [&target, kind, names](const std::string& value) {
    target = static_cast<Enumeration>(choice(kind, value, names));
  };
}

// The flags that several commands have.
Flag log_level(const Setter& set);
Flag secret_file(std::string& target);

}  // namespace cbc::flags
