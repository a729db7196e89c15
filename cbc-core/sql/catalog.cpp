#include "cbc-core/sql/catalog.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/sql/built_ins.hpp"

namespace cbc::sql {

const Column* Relation::column(std::string_view column_name) const {
  const auto found = std::find_if(columns.begin(), columns.end(),
                                  [&](const Column& column) { return column.name == column_name; });
  return found == columns.end() ? nullptr : &*found;
}

std::vector<std::size_t> Relation::key() const {
  const auto index = std::find_if(indexes.begin(), indexes.end(), [](const Index& i) { return i.is_key; });
  std::vector<std::size_t> places;
  for (std::size_t place = 0; index != indexes.end() && place < columns.size(); ++place) {
    const auto is_it = [&](const Index::Part& part) { return part.column == columns[place].number; };
    if (std::any_of(index->parts.begin(), index->parts.end(), is_it)) places.push_back(place);
  }
  return places;
}

std::optional<std::string> Globals::objection() const {
  if (major_version <= newest_known_version) return std::nullopt;
  return fmt::format(
      "the database is PostgreSQL {}, and this cbc-proxy knows none after {}; upgrade cbc-proxy",
      major_version, newest_known_version);
}

Catalog Catalog::presumed() {
  Globals globals{.reserved_words = {"system_user"}};
  for (const std::string_view name : common_read_only_functions()) {
    globals.functions[std::string{name}] = {{.most_arguments = UINT16_MAX, .hazard = Hazard::varies}};
  }
  for (const char* const name : {"currval", "lastval", "nextval", "pg_notify", "setval"}) {
    globals.functions[name] = {{.most_arguments = UINT16_MAX, .hazard = Hazard::acts}};
  }
  Catalog catalog;
  catalog.apply({.globals = std::move(globals)});
  catalog.presumed_ = true;
  return catalog;
}

std::set<std::string> Catalog::apply(CatalogUpdate update) {
  if (update.globals) globals_ = std::make_shared<Globals>(std::move(*update.globals));
  std::set<std::string> touched;
  for (const Relation& relation : update.changed) update.removed.push_back(relation.oid);
  for (const Oid oid : update.removed) {
    if (const Relation* const old = find(oid)) {
      touched.insert(old->name);
      names_.erase({old->schema, old->name});
      relations_.erase(oid);
    }
  }
  for (Relation& relation : update.changed) {
    const Oid oid = relation.oid;
    touched.insert(relation.name);
    names_[{relation.schema, relation.name}] = oid;
    relations_[oid] = std::make_shared<Relation>(std::move(relation));
  }
  return touched;
}

const Relation* Catalog::find(Oid oid) const {
  const auto found = relations_.find(oid);
  return found == relations_.end() ? nullptr : found->second.get();
}

const Relation* Catalog::find(const std::string& schema, const std::string& name) const {
  const auto found = names_.find({schema, name});
  return found == names_.end() ? nullptr : find(found->second);
}

}  // namespace cbc::sql
