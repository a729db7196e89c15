#include "cbc-core/templates/conflict_map.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "cbc-core/cache/watch.hpp"
#include "cbc-core/origin/catalog_reader.hpp"
#include "cbc-core/templates/file.hpp"
#include "support/error.hpp"

namespace cbc::templates {
namespace {

// An Analysis is the verdict on one declared template, and finds the parameter that is its key.
struct Analysis {
  // Returns the place among the placeholders of the parameter that a table's whole primary key equals.
  std::optional<std::size_t> place_of_key(const std::vector<sql::Binding>& bindings, sql::Oid table) const {
    const auto is_key = [](const sql::Column& column) { return column.in_primary_key; };
    const sql::Relation* const relation = catalog.find(table);
    if (!relation || std::count_if(relation->columns.begin(), relation->columns.end(), is_key) != 1)
      return {};
    for (const auto& [column, values] : bindings) {
      if (!is_key(column) || values.size() != 1 || values[0].kind != sql::Source::Kind::parameter) continue;
      return std::find(placeholders.begin(), placeholders.end(), values[0].index + 1) - placeholders.begin();
    }
    return std::nullopt;
  }

  std::optional<std::size_t> key_of_read() const {
    return verdict.reads.size() == 1 ? place_of_key(verdict.reads[0].bindings, verdict.reads[0].tables[0])
                                     : std::nullopt;
  }

  std::optional<std::size_t> key_of(const sql::Write& write) const {
    return place_of_key(write.lasting_bindings(), write.tables[0]);
  }

  const sql::Catalog& catalog;
  std::vector<std::size_t> placeholders;
  sql::Verdict verdict;
};

Analysis analyse(const cache::Declared& declared, const sql::Catalog& catalog, const sql::Dialect& dialect) {
  const sql::Tokens tokens = *sql::scan(declared.sql);
  Analysis analysis{catalog, tokens.placeholders, sql::analyse(declared.sql, tokens, catalog, dialect)};
  for (const std::string& name : analysis.verdict.relation_names) {
    const auto is_named = [&](const auto& known) { return known.second->name == name; };
    if (name.find('.') == name.npos &&
        std::none_of(catalog.relations().begin(), catalog.relations().end(), is_named)) {
      throw SetupError{fmt::format("the template '{}' names '{}', which the database lacks; mend it, or --db",
                                   declared.name, name)};
    }
  }
  return analysis;
}

bool affects(const sql::Write& write, const sql::Read& read) {
  const auto is_read = [&](sql::Oid table) {
    return table == sql::any_table || std::count(read.tables.begin(), read.tables.end(), table);
  };
  const cache::Watch watch{{.read_columns = read.columns}, "", 0};
  return std::any_of(write.tables.begin(), write.tables.end(), is_read) &&
         watch.match({.changed_columns = write.columns});
}

enum class Conflict { none, by_key, with_all };

Conflict conflict(const Analysis& reader, const Analysis& writer, std::optional<std::size_t> writers_key) {
  if (writer.verdict.effects.runs_code) return Conflict::with_all;
  Conflict worst = Conflict::none;
  for (const sql::Write& write : writer.verdict.writes) {
    for (const sql::Read& read : reader.verdict.reads) {
      if (!affects(write, read)) continue;
      const bool share_key = writers_key && writer.key_of(write) == writers_key && reader.key_of_read() &&
                             write.tables == read.tables;
      worst = std::max(worst, share_key ? Conflict::by_key : Conflict::with_all);
    }
  }
  return worst;
}

void derive(cache::Declarations& declarations, const sql::Catalog& catalog, const sql::Dialect& dialect) {
  std::vector<Analysis> writers;
  for (cache::Declared& write : declarations.writes) {
    const Analysis& writer = writers.emplace_back(analyse(write, catalog, dialect));
    if (!write.key && !writer.verdict.writes.empty()) write.key = writer.key_of(writer.verdict.writes[0]);
    if (writer.verdict.effects.runs_code)
      spdlog::warn("the write '{}' runs code that cannot be read, so it conflicts with every read",
                   write.name);
  }
  for (cache::DeclaredRead& read : declarations.reads) {
    const Analysis reader = analyse(read, catalog, dialect);
    if (!reader.verdict.cacheable()) {
      spdlog::warn("the read '{}' is never cached: {} {}", read.name, sql::name_of(reader.verdict.reason),
                   reader.verdict.culprit);
    }
    if (read.conflicts || !reader.verdict.cacheable()) continue;
    auto& [with_all, by_key] = read.conflicts.emplace(cache::DeclaredRead::Conflicts{});
    for (std::size_t i = 0; i < writers.size(); ++i) {
      const Conflict found = conflict(reader, writers[i], declarations.writes[i].key);
      if (found != Conflict::none) (found == Conflict::by_key ? by_key : with_all).push_back(i);
    }
    if (!by_key.empty()) read.key = reader.key_of_read();
  }
}

}  // namespace

std::string conflict_map(const Options& options) {
  if (options.file.empty() || options.database.empty())
    throw SetupError{
        R"(name the file and the database, as in `cbc-proxy templates app.toml --db "dbname=app"`)"};
  cache::Declarations declarations = read_file(options.file);
  try {
    const std::atomic<bool> stopping = false;
    BlockingConnection database{options.database, BlockingConnection::Use::queries, stopping};
    sql::Dialect dialect;
    for (const pq::Row row : database.query(origin::users_schemas_sql))
      dialect.schemas.push_back(row.text(0));
    origin::CatalogReader reader{database, sql::ChangeSource::templates};
    reader.refresh(Clock::now());
    if (const auto objection = reader.catalog().globals().objection()) throw SetupError{*objection};
    derive(declarations, reader.catalog(), dialect);
  } catch (const DatabaseError& error) {
    throw SetupError{fmt::format("cannot read the catalog: {}; check --db", error.what())};
  }
  return file_text(declarations);
}

}  // namespace cbc::templates
