#include "cbc-core/session/execution.hpp"

#include <fmt/format.h>

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::session {
namespace {

std::size_t size_of_ending(std::string_view input) {
  constexpr std::string_view flush_and_sync{"H\0\0\0\4S\0\0\0\4", 2 * wire::header_size};
  if (input.starts_with(flush_and_sync)) return flush_and_sync.size();
  return input.starts_with(flush_and_sync.substr(wire::header_size)) ? wire::header_size : 0;
}

}  // namespace

std::variant<Execution, wire::Incomplete, wire::Malformed> next_execution(std::string_view input) {
  Execution execution;
  while (true) {
    const wire::Framed framed = wire::next_message(input.substr(execution.size), wire::largest_reply);
    if (std::holds_alternative<wire::Incomplete>(framed)) return wire::Incomplete{};
    const auto* const message = std::get_if<wire::Message>(&framed);
    if (!message) return wire::Malformed{};
    const bool is_first = execution.size == 0;
    execution.size += message->bytes.size();
    if (is_first) {
      const auto bind = wire::read_bind(message->body());
      if (!bind || !bind->portal.empty()) return wire::Malformed{};
      execution.bind = *bind;
    } else if (message->type() == wire::request::describe && !execution.describes) {
      const auto target = wire::read_target(message->body());
      if (!target || !target->is_portal || !target->name.empty()) return wire::Malformed{};
      execution.describes = true;
    } else {
      const auto execute = wire::read_execute(message->body());
      if (message->type() != wire::request::execute || !execute || !execute->portal.empty())
        return wire::Malformed{};
      execution.row_limit = execute->row_limit;
      execution.ending_size = size_of_ending(input.substr(execution.size));
      return execution;
    }
  }
}

bool has_lasting_shape(const sql::Verdict& verdict) {
  if (verdict.is_utility) return verdict.has_only_commands;
  return verdict.reason != sql::Reason::user_code &&
         (verdict.reason != sql::Reason::utility || !verdict.set_configs.empty());
}

// The session's fingerprint has all others.
std::optional<std::string> fingerprint_with_settings(const cache::Query& query, const Settings& settings,
                                                     bool in_transaction) {
  std::string all = settings.fingerprint;
  const auto add = [&](const std::optional<std::string>& value) {
    all += value ? fmt::format("{}:{}", value->size(), *value) : "-";
  };
  for (const std::string& name : query.settings) {
    if (sql::is_of_transaction(name) && in_transaction) return std::nullopt;
    if (name == "application_name") add(settings.application_name);
    if (!sql::is_custom_setting(name)) continue;
    const auto custom = settings.custom.find(name);
    if (custom == settings.custom.end() || custom->second.is_of_extension) return std::nullopt;
    add(custom->second.value);
    if (query.verdict().is_show) add(custom->second.spelling);
  }
  return cache::sha256(all);
}

std::optional<std::vector<sql::Command>> set_configs_of(const cache::Query& query,
                                                        std::string_view arguments) {
  const auto given = wire::read_arguments(arguments);
  auto calls = given ? query.set_configs(given->parameters) : std::nullopt;
  if (!calls) return calls;
  for (sql::Command& call : *calls)
    call.sql = "SELECT " + set_config_call(call.spelling, call.value, call.is_local);
  return calls;
}

void make_query_key(std::string& key, std::string_view fingerprint, std::string_view bare_text) {
  key.assign(fingerprint).append(1, wire::request::query).append(bare_text);
}

void make_execution_key(std::string& key, std::string_view fingerprint, const Prepared& prepared,
                        const Execution& execution) {
  key.assign(fingerprint).append(1, execution.describes ? wire::request::describe : wire::request::bind);
  key.append(prepared.identity)
      .append(reinterpret_cast<const char*>(&execution.row_limit), sizeof execution.row_limit);
  key.append(execution.bind.arguments);
}

void make_parse_key(std::string& key, std::string_view fingerprint, std::string_view bare_text,
                    std::string_view types) {
  key.assign(fingerprint).append(bare_text).append(1, '\0').append(types);
}

std::optional<std::vector<cache::Tag>> execution_tags(const cache::Query& query, const Prepared& prepared,
                                                      std::string_view arguments) {
  const auto given = wire::read_arguments(arguments);
  return given ? query.tags(given->parameters, prepared.parameter_types) : std::nullopt;
}

}  // namespace cbc::session
