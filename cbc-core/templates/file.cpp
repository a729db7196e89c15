#include "cbc-core/templates/file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "cbc-core/cache/rules.hpp"
#include "cbc-core/sql/tokens.hpp"
#include "cbc-core/sql/tree.hpp"
#include "cbc-core/sql/walker.hpp"
#include "support/nearest.hpp"
#include "support/toml_file.hpp"
#include "support/units.hpp"

namespace cbc::templates {
namespace {

using cache::Declared;
using cache::DeclaredRead;

constexpr int file_format = 1;
constexpr std::size_t most_declared = 10'000;

class FileReader {
 public:
  explicit FileReader(const TomlValue& file) {
    const TomlValue format = file.at("format");
    if (format.integer(1, 1'000'000) != file_format)
      format.fail(fmt::format("this program reads format {}; upgrade it", file_format));
    file.allow_only({"format", "reads", "writes"});
    for (const auto& [name, table] : section(file, "writes")) {
      table.allow_only({"sql", "key"});
      result.writes.push_back(declared(name, table, false));
      write_names_.push_back(name);
    }
    for (const auto& [name, table] : section(file, "reads")) result.reads.push_back(read(name, table));
  }

  cache::Declarations result;

 private:
  static std::vector<std::pair<std::string, TomlValue>> section(const TomlValue& file,
                                                                std::string_view name) {
    const auto table = file.find(name);
    if (!table) return {};
    auto entries = table->entries();
    if (entries.size() > most_declared)
      table->fail(fmt::format("there are more than {} templates; keep those that matter", most_declared));
    return entries;
  }

  Declared declared(const std::string& name, const TomlValue& table, bool is_read) {
    const TomlValue text = table.at("sql");
    Declared one{name, text.string()};
    const auto tokens = sql::scan(one.sql);
    const auto tree = tokens ? sql::Tree::parse(one.sql) : std::nullopt;
    if (!tree || tree->statements().empty())
      text.fail("this is not SQL; write the statement as the application does, with $1, $2 for its values");
    for (const sql::Node statement : tree->statements()) {
      const std::string_view type = statement.fields().front().first;
      if (is_read && type != "SelectStmt") text.fail("a read is a SELECT; move this to [writes]");
      if (!sql::Walker::understands(type))
        text.fail(
            "a write is an INSERT, UPDATE, DELETE, MERGE, COPY or SELECT; remove this one, which drops all");
    }
    one.rule_text = cache::rule_text(tokens->template_text);
    if (const auto [other, is_new] = names_.emplace(one.rule_text, name); !is_new)
      text.fail(fmt::format("this is the same template as '{}'; keep one of them", other->second));
    if (const auto key = table.find("key")) {
      const auto& all = tokens->placeholders;
      const std::size_t number = key->integer(1, 65535);
      one.key = std::find(all.begin(), all.end(), number) - all.begin();
      if (one.key == all.size())
        key->fail(fmt::format("the SQL has no ${}; give a parameter's number", number));
    }
    return one;
  }

  DeclaredRead read(const std::string& name, const TomlValue& table) {
    table.allow_only({"sql", "key", "conflicts", "conflicts-by-key", "tti", "max-upds", "cache"});
    DeclaredRead one{declared(name, table, true)};
    const auto with_all = table.find("conflicts"), by_key = table.find("conflicts-by-key");
    if (with_all || by_key) one.conflicts = {writes_in(with_all, false), writes_in(by_key, true)};
    if (by_key && !one.key) by_key->fail("this read has no key; add `key = N` for the parameter $N");
    if (one.key && !by_key)
      table.at("key").fail("a read's key serves only conflicts-by-key; list there the writes that share it");
    if (const auto tti = table.find("tti")) {
      const auto time = tti->parsed(parse_duration);
      if (time > cache::Tolerance::longest) tti->fail("the value is out of range; give 0s to 8760h");
      one.tti = time;
    }
    if (const auto most = table.find("max-upds"))
      one.max_upds = most->integer(0, cache::Tolerance::most_writes);
    if (const auto cache = table.find("cache")) one.is_cached = cache->boolean();
    return one;
  }

  std::vector<std::size_t> writes_in(const std::optional<TomlValue>& list, bool need_keys) const {
    std::vector<std::size_t> places;
    for (const TomlValue& item : list ? list->elements() : std::vector<TomlValue>{}) {
      const std::size_t place =
          std::find(write_names_.begin(), write_names_.end(), item.string()) - write_names_.begin();
      if (place == write_names_.size()) item.fail(unknown_name("write", item.string(), write_names_));
      if (need_keys && !result.writes[place].key)
        item.fail(
            fmt::format("the write '{}' has no key; give it one, or list it in conflicts", item.string()));
      places.push_back(place);
    }
    return places;
  }

  std::map<std::string, std::string> names_;  // By rule text.
  std::vector<std::string> write_names_;
};

std::string table_text(std::string_view section, const Declared& one) {
  const auto is_bare = [](unsigned char letter) {
    return std::isalnum(letter) || letter == '-' || letter == '_';
  };
  const bool needs_quotes = one.name.empty() || !std::all_of(one.name.begin(), one.name.end(), is_bare);
  std::string text = fmt::format("\n[{}.{}]\nsql = {}\n", section,
                                 needs_quotes ? toml_string(one.name) : one.name, toml_string(one.sql));
  if (one.key) text += fmt::format("key = {}\n", sql::scan(one.sql)->placeholders[*one.key]);
  return text;
}

}  // namespace

cache::Declarations read_file(const std::filesystem::path& path) {
  return FileReader{TomlValue::read(path)}.result;
}

std::string file_text(const cache::Declarations& declarations) {
  const auto list = [&](std::string_view key, const std::vector<std::size_t>& places) {
    std::vector<std::string> names;
    names.reserve(places.size());
    for (const std::size_t place : places) names.push_back(toml_string(declarations.writes[place].name));
    return fmt::format("{} = [{}]\n", key, fmt::join(names, ", "));
  };
  std::string text = fmt::format("format = {}\n", file_format);
  for (const Declared& write : declarations.writes) text += table_text("writes", write);
  for (const DeclaredRead& read : declarations.reads) {
    text += table_text("reads", read);
    if (read.conflicts) text += list("conflicts", read.conflicts->with_all);
    if (read.conflicts && read.key) text += list("conflicts-by-key", read.conflicts->by_key);
    if (read.tti) {
      const auto time = *read.tti / std::chrono::microseconds{1};
      text += time % 1'000'000 ? fmt::format("tti = \"{}us\"\n", time)
                               : fmt::format("tti = \"{}s\"\n", time / 1'000'000);
    }
    if (read.max_upds) text += fmt::format("max-upds = {}\n", *read.max_upds);
    if (!read.is_cached) text += "cache = false\n";
  }
  return text;
}

}  // namespace cbc::templates
