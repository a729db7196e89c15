#include "support/toml_file.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cctype>

#include "support/nearest.hpp"
#include "support/text_file.hpp"

namespace cbc {

struct TomlValue::Place {
  std::shared_ptr<const toml::table> document;
  const toml::node* node;
  std::string file;
  std::string key;

  TomlValue child(const toml::node& inner, std::string_view inner_key) const {
    const char* const dot = key.empty() || inner_key.empty() ? "" : ".";
    return TomlValue{
        std::make_shared<Place>(Place{document, &inner, file, fmt::format("{}{}{}", key, dot, inner_key)})};
  }
};

TomlValue TomlValue::read(const std::filesystem::path& path) {
  return parse(read_text_file(path), path.string());
}

TomlValue TomlValue::parse(std::string_view text, const std::string& file_name) {
  try {
    const auto document = std::make_shared<const toml::table>(toml::parse(text));
    return TomlValue{std::make_shared<Place>(Place{document, document.get(), file_name, ""})};
  } catch (const toml::parse_error& error) {
    throw SetupError{
        fmt::format("{}:{}: this is not valid TOML: {} (text and values with units need quotes, "
                    "as in \"100ms\")",
                    file_name, error.source().begin.line, error.description())};
  }
}

bool TomlValue::is_table() const { return place_->node->is_table(); }
bool TomlValue::is_array() const { return place_->node->is_array(); }
bool TomlValue::is_string() const { return place_->node->is_string(); }
bool TomlValue::is_boolean() const { return place_->node->is_boolean(); }

void TomlValue::allow_only(const std::vector<std::string>& keys) const {
  for (const auto& [key, value] : entries()) {
    if (std::find(keys.begin(), keys.end(), key) == keys.end()) {
      place_->child(*value.place_->node, "").fail(unknown_name("key", key, keys));
    }
  }
}

std::optional<TomlValue> TomlValue::find(std::string_view key) const {
  if (!is_table()) fail("expected a table");
  const toml::node* const node = place_->node->as_table()->get(key);
  return node ? std::optional{place_->child(*node, key)} : std::nullopt;
}

TomlValue TomlValue::at(std::string_view key) const {
  const auto value = find(key);
  if (!value) fail(fmt::format("the key '{}' is missing; add it", key));
  return *value;
}

std::vector<std::pair<std::string, TomlValue>> TomlValue::entries() const {
  if (!is_table()) fail("expected a table");
  std::vector<std::pair<std::string, TomlValue>> result;
  for (const auto& [key, node] : *place_->node->as_table()) {
    result.emplace_back(key.str(), place_->child(node, key.str()));
  }
  std::sort(result.begin(), result.end(), [](const auto& a, const auto& b) {
    return a.second.place_->node->source().begin < b.second.place_->node->source().begin;
  });
  return result;
}

std::vector<TomlValue> TomlValue::elements() const {
  if (!is_array()) fail("expected a list in square brackets");
  std::vector<TomlValue> result;
  for (const toml::node& node : *place_->node->as_array()) result.push_back(place_->child(node, ""));
  return result;
}

std::string TomlValue::string() const {
  if (!is_string()) fail("expected text in quotes");
  return place_->node->as_string()->get();
}

bool TomlValue::boolean() const {
  if (!is_boolean()) fail("expected true or false, without quotes");
  return place_->node->as_boolean()->get();
}

std::int64_t TomlValue::integer(std::int64_t least, std::int64_t most) const {
  const auto value = place_->node->value_exact<std::int64_t>();
  if (!value || *value < least || *value > most) {
    fail(fmt::format("expected a whole number from {} to {}, without quotes", least, most));
  }
  return *value;
}

double TomlValue::number(double least, double most) const {
  const auto value = place_->node->value<double>();
  if (!value || !(*value >= least && *value <= most)) {
    fail(fmt::format("expected a number from {} to {}, without quotes", least, most));
  }
  return *value;
}

std::string TomlValue::one_of(std::string_view kind, const std::vector<std::string>& valid) const {
  std::string name = string();
  if (std::find(valid.begin(), valid.end(), name) == valid.end()) fail(unknown_name(kind, name, valid));
  return name;
}

std::string TomlValue::scalar_text() const {
  const toml::node& node = *place_->node;
  if (node.is_string()) return string();
  if (node.is_boolean()) return boolean() ? "true" : "false";
  if (node.is_integer()) return std::to_string(node.as_integer()->get());
  if (node.is_floating_point()) return fmt::format("{}", node.as_floating_point()->get());
  fail("expected one value: text, a number, true or false");
}

void TomlValue::fail(std::string_view reason) const {
  const auto line = std::max<toml::source_index>(place_->node->source().begin.line, 1);
  throw SetupError{
      fmt::format("{}:{}: {}{}{}", place_->file, line, place_->key, place_->key.empty() ? "" : ": ", reason)};
}

std::string toml_string(std::string_view text) {
  std::string result = "\"";
  for (const unsigned char letter : text) {
    if (letter == '"' || letter == '\\') result += '\\';
    result += letter == '\n'         ? "\\n"
              : std::iscntrl(letter) ? fmt::format("\\u{:04x}", letter)
                                     : std::string(1, static_cast<char>(letter));
  }
  return result + '"';
}

}  // namespace cbc
