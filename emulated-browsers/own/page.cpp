#include "emulated-browsers/own/page.hpp"

#include <fmt/format.h>
#include <libxml/HTMLparser.h>

#include <filesystem>

namespace cbc::browsers::own {
namespace {

std::string taken(xmlChar* text) {
  const std::unique_ptr<xmlChar, xmlFreeFunc> owner{text, xmlFree};
  return text ? reinterpret_cast<const char*>(text) : "";
}

std::string in_lower_case(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

struct Element {
  bool is(std::string_view name) const { return reinterpret_cast<const char*>(node->name) == name; }
  bool has(const char* attribute) const { return xmlHasProp(node, BAD_CAST attribute) != nullptr; }
  std::string operator[](const char* attribute) const { return taken(xmlGetProp(node, BAD_CAST attribute)); }
  std::string text() const { return taken(xmlNodeGetContent(node)); }

  xmlNode* node;
};

// In the order of the page.
std::vector<Element> elements_within(xmlNode* root) {
  std::vector<Element> found;
  for (xmlNode* node = xmlFirstElementChild(root); node;) {
    found.push_back({node});
    xmlNode* next = xmlFirstElementChild(node);
    for (; !next && node != root; node = node->parent) next = xmlNextElementSibling(node);
    node = next;
  }
  return found;
}

std::optional<std::string> chosen_option(const Element& select) {
  std::optional<std::string> chosen;
  for (const Element& option : elements_within(select.node)) {
    if (option.is("option") && (!chosen || option.has("selected")))
      chosen = option.has("value") ? option["value"] : option.text();
  }
  return chosen;
}

std::optional<std::string> value_to_send(const Element& control) {
  if (!control.has("name") || control.has("disabled")) return std::nullopt;
  if (control.is("textarea")) return control.text();
  if (control.is("select")) return chosen_option(control);
  if (!control.is("input")) return std::nullopt;
  const std::string type = in_lower_case(control["type"]);
  for (const char* const button : {"submit", "button", "image", "reset", "file"}) {
    if (type == button) return std::nullopt;
  }
  if (type != "checkbox" && type != "radio") return control["value"];
  if (!control.has("checked")) return std::nullopt;
  return control.has("value") ? control["value"] : "on";
}

Fields fields_of(const Element& form) {
  Fields fields;
  for (const Element& control : elements_within(form.node)) {
    if (auto value = value_to_send(control)) fields.emplace_back(control["name"], std::move(*value));
  }
  return fields;
}

}  // namespace

std::string escaped_target(std::string_view target) {
  std::string escaped;
  for (const unsigned char letter : target) {
    const bool is_plain = letter > ' ' && letter < '\x7F' && letter != '{' && letter != '}';
    escaped += is_plain ? std::string(1, static_cast<char>(letter)) : fmt::format("%{:02X}", letter);
  }
  return escaped;
}

std::optional<std::string> Address::resolve(std::string_view link) const {
  link.remove_prefix(std::min(link.find_first_not_of(" \t\r\n"), link.size()));
  if (link.starts_with('#')) return std::nullopt;
  link = link.substr(0, std::min(link.find('#'), link.find_last_not_of(" \t\r\n") + 1));
  if (link.starts_with("http://")) link.remove_prefix(link.find('/'));
  if (link.starts_with("//")) {
    const std::size_t end = std::min(link.find_first_of("/?", 2), link.size());
    if (link.substr(2, end - 2) != site) return std::nullopt;
    return (link.substr(end).starts_with('/') ? "" : "/") + escaped_target(link.substr(end));
  }
  if (link.find(':') < link.find_first_of("/?")) return std::nullopt;
  if (link.empty()) return target;
  if (link.starts_with('/')) return escaped_target(link);
  const std::size_t query = std::min(link.find('?'), link.size());
  std::filesystem::path path = target.substr(0, target.find('?'));
  if (query > 0) path = path.replace_filename(link.substr(0, query)).lexically_normal();
  return escaped_target(path.string().append(link.substr(query)));
}

Page read_page(std::string_view html, Address address) {
  const std::unique_ptr<xmlDoc, void (*)(xmlDoc*)> document{
      htmlReadMemory(html.data(), static_cast<int>(html.size()), nullptr, "UTF-8",
                     HTML_PARSE_RECOVER | HTML_PARSE_NOERROR | HTML_PARSE_NOWARNING | HTML_PARSE_NONET),
      xmlFreeDoc};
  Page page;
  for (const Element& element : elements_within(reinterpret_cast<xmlNode*>(document.get()))) {
    const bool is_form = element.is("form");
    if (!is_form && !((element.is("a") || element.is("base")) && element.has("href"))) continue;
    auto target = address.resolve(element[is_form ? "action" : "href"]);
    if (!target) continue;
    if (is_form) {
      page.forms.push_back({*target, in_lower_case(element["method"]) == "post", fields_of(element)});
    } else if (element.is("base")) {
      address.target = *target;
    } else {
      page.links.push_back(std::move(*target));
    }
  }
  return page;
}

}  // namespace cbc::browsers::own
