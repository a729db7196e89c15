#include "testbed/sites/form.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace cbc::sites {
namespace {

char percent_escaped(std::string_view digits) {
  unsigned char byte = 0;
  if (digits.size() != 2 || std::from_chars(digits.begin(), digits.end(), byte, 16).ptr != digits.end()) {
    throw BadRequest{"a % must be followed by two hexadecimal digits; write a percent sign as %25"};
  }
  return static_cast<char>(byte);
}

std::string url_decoded(std::string_view encoded) {
  std::string text;
  for (std::size_t i = 0; i < encoded.size(); ++i) {
    if (encoded[i] == '%') {
      text += percent_escaped(encoded.substr(i + 1, 2));
      i += 2;
    } else {
      text += encoded[i] == '+' ? ' ' : encoded[i];
    }
  }
  // libpq would silently cut the text short there.
  if (text.find('\0') != std::string::npos) throw BadRequest{"text cannot hold a zero byte; leave it out"};
  return text;
}

}  // namespace

void Form::read(std::string_view encoded) {
  while (!encoded.empty()) {
    const std::string_view field = encoded.substr(0, encoded.find('&'));
    encoded.remove_prefix(std::min(field.size() + 1, encoded.size()));
    const std::string_view name = field.substr(0, field.find('='));
    fields_[url_decoded(name)] = url_decoded(field.substr(std::min(name.size() + 1, field.size())));
  }
}

const std::string& Form::text(std::string_view name) const {
  const auto found = fields_.find(name);
  if (found == fields_.end()) throw BadRequest{fmt::format("the field '{}' is missing; add it", name)};
  return found->second;
}

int Form::integer(std::string_view name, int least, int most) const {
  const std::string_view digits = text(name);
  int value = 0;
  const auto [rest, error] = std::from_chars(digits.begin(), digits.end(), value);
  if (error != std::errc{} || rest != digits.end() || value < least || value > most) {
    throw BadRequest{fmt::format("the field '{}' must be a whole number from {} to {}", name, least, most)};
  }
  return value;
}

int Form::optional_integer(std::string_view name, int least, int most) const {
  return fields_.contains(name) ? integer(name, least, most) : 0;
}

bool Form::is_filled(std::string_view name) const { return fields_.contains(name) && !text(name).empty(); }

std::vector<std::string> Form::names_with(std::string_view prefix) const {
  std::vector<std::string> names;
  for (auto field = fields_.lower_bound(prefix); field != fields_.end() && field->first.starts_with(prefix);
       ++field)
    names.push_back(field->first);
  return names;
}

}  // namespace cbc::sites
