#include "cbc-core/session/settings.hpp"

#include <boost/algorithm/hex.hpp>
#include <boost/locale/utf.hpp>
#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/wire/backend.hpp"

namespace cbc::session {
namespace {

// It depends on neither the client's encoding nor how a backslash is read.
std::string constant(std::string_view text) {
  if (std::ranges::all_of(text, [](char letter) {
        return letter >= ' ' && letter <= '~' && letter != '\'' && letter != '\\';
      }))
    return fmt::format("'{}'", text);
  return fmt::format(
      "pg_catalog.convert_from(pg_catalog.decode('{}', 'hex'), pg_catalog.getdatabaseencoding())",
      boost::algorithm::hex(std::string{text}));
}

}  // namespace

// A short timeout could strike the statements that clean or restore a backend.
bool Settings::is_portable() const {
  const auto is_short = [](Duration timeout) {
    return timeout > Duration{} && timeout < std::chrono::milliseconds{100};
  };
  return !has_privileged && !is_short(timeouts.statement) && !is_short(timeouts.transaction);
}

bool Settings::can_send(std::string_view text) const {
  namespace utf = boost::locale::utf;
  const bool takes_utf8 = encoding == "UTF8" && !dialect.converts_encoding;
  for (const auto* next = text.begin(); next != text.end();) {
    const utf::code_point letter = utf::utf_traits<char>::decode(next, text.end());
    if (letter == 0 || (letter > 0x7F && !(takes_utf8 && utf::is_valid_codepoint(letter)))) return false;
  }
  return true;
}

SharedSettings undone(const SharedSettings& earlier, const Settings& later) {
  std::shared_ptr<Settings> copy;
  for (const auto& [name, setting] : later.custom) {
    const auto before = earlier->custom.find(name);
    if (!setting.was_set || !setting.value || before == earlier->custom.end() ||
        (before->second.was_set && before->second.value))
      continue;
    if (!copy) copy = std::make_shared<Settings>(*earlier);
    CustomSetting& defined = copy->custom.at(name);
    if (!defined.value) defined.spelling = setting.spelling;
    defined.value = defined.value.value_or("");
    defined.was_set = true;
  }
  return copy ? copy : earlier;
}

// A setting that either has from its role differs only because ALTER ROLE or ALTER DATABASE came between the
// logins.
SharedSettings keeping_defaults(const SharedSettings& session, const Settings& login) {
  if (!session->defaults || !login.defaults) return session;
  const auto kept = std::make_shared<Settings>(*session);
  for (const Defaults* const side : {session->defaults.get(), login.defaults.get()}) {
    for (const auto& [name, given] : *side) {
      const auto value_in = [&name = name, &given = given](const Defaults& defaults) {
        const auto found = defaults.find(name);
        return found == defaults.end() ? given.built_in : found->second.value;
      };
      if (given.is_of_role && value_in(*session->defaults) != value_in(*login.defaults))
        kept->changed.emplace(name, value_in(*session->defaults));
    }
  }
  for (auto& [name, setting] : kept->custom) {
    const auto other = login.custom.find(name);
    setting.was_set |= setting.value && other != login.custom.end() && other->second.value != setting.value;
  }
  return kept;
}

std::string set_config_call(std::string_view name, const std::optional<std::string>& value, bool is_local) {
  return fmt::format("pg_catalog.set_config({}, {}, {})", constant(name), value ? constant(*value) : "NULL",
                     is_local);
}

void note_parameter(Parameters& parameters, std::string_view body) {
  wire::Reader reader{body};
  const std::string_view name = reader.cstring();
  std::erase_if(parameters, [&](const auto& parameter) { return parameter.first == name; });
  parameters.emplace_back(name, reader.cstring());
}

void write_changes(wire::Buffer& output, const Parameters* before, const Parameters* after) {
  if (!after || before == after) return;
  for (const auto& parameter : *after) {
    if (before && std::find(before->begin(), before->end(), parameter) != before->end()) continue;
    wire::Writer{output, wire::reply::parameter_status}.cstring(parameter.first).cstring(parameter.second);
  }
}

}  // namespace cbc::session
