#include "cbc-core/origin/catalog_reader.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <sstream>
#include <utility>

#include "cbc-core/origin/catalog_sql.hpp"
#include "cbc-core/origin/definitions.hpp"
#include "cbc-core/sql/built_ins.hpp"
#include "cbc-core/sql/key_value.hpp"

namespace cbc::origin {
namespace {

constexpr sql::Oid default_collation = 100;

using Relations = std::map<sql::Oid, sql::Relation>;

std::string expanded(std::string_view text) {
  namespace parts = catalog_sql;
  const std::string signature =
      fmt::format(fmt::runtime(parts::relation_signature), fmt::arg("version", parts::version));
  return fmt::format(
      fmt::runtime(text), fmt::arg("version", parts::version),
      fmt::arg("lasting_schemas", parts::lasting_schemas), fmt::arg("is_relation", parts::is_relation),
      fmt::arg("relation_signature", signature), fmt::arg("function_hazard", parts::function_hazard),
      fmt::arg("is_decoded", parts::is_decoded), fmt::arg("comparisons", parts::comparisons),
      fmt::arg("hazard_of_part", parts::hazard_of_part), fmt::arg("acting_call", parts::acting_call),
      fmt::arg("type_catalogs", parts::type_catalogs), fmt::arg("server_identity", sql::server_identity_sql));
}

std::vector<sql::Oid> oids_in(const std::string& text) {
  std::vector<sql::Oid> oids;
  std::istringstream words{text};
  for (sql::Oid oid = 0; words >> oid;) oids.push_back(oid);
  return oids;
}

sql::NameSet names_in(const std::string& text) {
  sql::NameSet names;
  std::istringstream list{text};
  for (std::string name; std::getline(list, name, '\1');) names.insert(name);
  return names;
}

sql::Hazard hazard_in(pq::Row row, int column) { return static_cast<sql::Hazard>(row.number(column)); }

sql::Collation collation_in(pq::Row row) {
  using Provider = sql::Collation::Provider;
  const Provider provider = row.text(1) == "c"   ? Provider::libc
                            : row.text(1) == "i" ? Provider::icu
                                                 : Provider::other;
  return {static_cast<sql::Oid>(row.number(0)),         provider,   row.text(2), row.text(3),
          provider == Provider::icu ? row.text(4) : "", row.text(5)};
}

void raise(sql::Hazard& hazard, sql::Hazard other) { hazard = std::max(hazard, other); }

// Whatever lacks its definition counts as unknown code.
void add_definitions(Relations& relations, Definitions& definitions) {
  for (auto& [oid, relation] : relations) {
    relation.definitions = std::move(definitions.of_relations[oid]);
    const bool is_empty_view = relation.kind == sql::Relation::Kind::view && relation.definitions.empty();
    if (is_empty_view || definitions.unread_relations.contains(oid))
      relation.hazard = sql::Hazard::unknown_code;
  }
}

bool succeeds(const pq::Rows& result) { return result.status() == PGRES_TUPLES_OK; }

// Neither way runs the function. Reading a NULL of its type needs no privilege.
bool load_library_of(BlockingConnection& database, pq::Row function) {
  if (const auto type = static_cast<Oid>(function.number(3)))
    return succeeds(database.execute("SELECT $1 IS NULL", {{.type = type}}));
  return function.flag(4) &&
         succeeds(database.execute("SELECT fmgr_c_validator($1)", {{.value = function.text(2)}}));
}

// A library's settings are missing from a session's pg_settings until the library is loaded there, although
// they can be set before. So the libraries whose code a cached result may run are loaded in this connection,
// to learn the names. The functions of a library that this role has no way to load are marked as varying.
void add_extension_settings(BlockingConnection& database, sql::Globals& globals) {
  const pq::Rows functions = database.query(catalog_sql::compiled_functions);
  std::set<std::string> loaded;
  for (const pq::Row function : functions) {
    if (!loaded.contains(function.text(0)) && load_library_of(database, function))
      loaded.insert(function.text(0));
  }
  for (const pq::Row function : functions) {
    if (loaded.contains(function.text(0))) continue;
    for (sql::Function& overload : globals.functions[function.text(1)])
      overload.hazard = std::max(overload.hazard, sql::Hazard::varies);
    if (const auto found = globals.operators.find(function.text(5)); found != globals.operators.end())
      found->second = std::max(found->second, sql::Hazard::varies);
  }
  for (const pq::Row row : database.query(catalog_sql::dotted_settings))
    globals.extension_settings.push_back(row.text(0));
}

// A Reading goes through the whole catalog once. It reads types and collations first, as all else refers to
// them.
class Reading {
 public:
  explicit Reading(BlockingConnection& database) : database_{database} {
    for (const pq::Row row : run(catalog_sql::types)) {
      types_[row.number(0)] = {row.text(1), hazard_in(row, 2), hazard_in(row, 3),
                               row.flag(4), row.flag(5),       row.flag(6)};
    }
    for (const pq::Row row : run(catalog_sql::collations)) collations_[row.number(0)] = collation_in(row);
  }

  // Completes what is known of the server.
  sql::Globals globals(sql::Globals result, const std::string& signature) {
    const pq::Rows rows = run(catalog_sql::database);
    const pq::Row about = rows[0];
    result.signature = signature;
    result.everywhere = hazard_in(about, 0);
    result.equality_is_built_in = about.flag(1);
    result.built_ins_are_untouched = about.flag(2);
    result.encoding = about.text(3);
    result.locale = collations_[default_collation];
    add_names(result);
    for (const pq::Row row : run(catalog_sql::functions))
      result.functions[row.text(0)].push_back(function(row));
    for (const pq::Row row : run(catalog_sql::operators)) result.operators[row.text(0)] = hazard_in(row, 1);
    for (const auto& [oid, type] : types_) {
      if (type.is_row_type) continue;
      sql::Type& named = result.types[type.name];
      raise(named.hazard, type.named);
      named.may_read_clock |= type.may_read_clock;
      if ((oid < 16384 ? type.held : type.named) != sql::Hazard::none) result.hazardous_types.push_back(oid);
    }
    add_extension_settings(database_, result);
    return result;
  }

  Relations relations() {
    Relations result;
    for (const pq::Row row : run(catalog_sql::relations)) result[row.number(0)] = relation(row);
    for (const pq::Row row : run(catalog_sql::columns)) {
      const auto owner = result.find(row.number(0));
      if (owner == result.end()) continue;
      const TypeFacts& type = types_[row.number(2)];
      const sql::KeyKind kind = row.flag(3) ? sql::key_kind_of(row.number(2)) : sql::KeyKind::none;
      owner->second.columns.push_back(
          {row.text(1), kind, type.is_temporal, row.flag(4), row.flag(5), type.name == "time",
           static_cast<std::int16_t>(row.number(6)), static_cast<sql::Oid>(row.number(2)), row.text(7),
           row.number(8) ? std::optional{collations_[row.number(8)]} : std::nullopt, row.flag(9)});
      raise(owner->second.hazard, type.held);
    }
    add_indexes(result);
    return result;
  }

 private:
  // A type that is newer than this reading gets the defaults.
  struct TypeFacts {
    std::string name;
    sql::Hazard held = sql::Hazard::unknown_code;
    sql::Hazard named = sql::Hazard::unknown_code;
    bool may_read_clock = false;
    bool is_temporal = false;
    bool is_row_type = true;
  };

  pq::Rows run(std::string_view text) { return database_.query(expanded(text)); }

  void add_names(sql::Globals& globals) {
    for (const pq::Row row : run(catalog_sql::operator_names)) globals.operator_names.insert(row.text(0));
    for (const pq::Row row : run(catalog_sql::field_names)) globals.field_names.insert(row.text(0));
    for (const pq::Row row : run(catalog_sql::keywords))
      (row.flag(1) ? globals.column_name_keywords : globals.reserved_words).insert(row.text(0));
  }

  void add_indexes(Relations& relations) {
    std::uint64_t previous = 0;
    for (const pq::Row row : run(catalog_sql::indexes)) {
      const auto owner = relations.find(row.number(0));
      if (owner == relations.end()) continue;
      auto& indexes = owner->second.indexes;
      if (std::exchange(previous, row.number(1)) != row.number(1))
        indexes.push_back({.is_key = row.flag(6), .is_unique = row.flag(7)});
      indexes.back().parts.push_back(
          {static_cast<std::int16_t>(row.number(2)), row.flag(3), row.flag(4), row.flag(5)});
    }
  }

  sql::Function function(pq::Row row) {
    sql::Function result{static_cast<std::uint16_t>(row.number(1)),
                         static_cast<std::uint16_t>(row.number(2)),
                         hazard_in(row, 5),
                         row.flag(6),
                         row.text(7),
                         row.text(10),
                         row.flag(3) ? "" : row.text(9),
                         static_cast<sql::Oid>(row.number(11)),
                         names_in(row.text(12)),
                         names_in(row.text(13)),
                         names_in(row.text(14)),
                         row.text(4) == "i"};
    if (row.flag(3)) result.hazard = sql::built_in_hazard(row.text(0), row.text(4).at(0));
    if (!result.body.empty() || result.standard_body) result.hazard = sql::Hazard::none;
    if (!row.text(8).empty()) result.body = fmt::format("SELECT {};\n{}", row.text(8), result.body);
    for (const sql::Oid type : oids_in(row.text(9)))
      raise(result.hazard, row.flag(3) ? types_[type].held : types_[type].named);
    return result;
  }

  sql::Relation relation(pq::Row row) {
    using Kind = sql::Relation::Kind;
    sql::Relation result{.oid = static_cast<sql::Oid>(row.number(0)),
                         .schema = row.text(1),
                         .name = row.text(2),
                         .kind = row.flag(4)   ? Kind::view
                                 : row.flag(5) ? Kind::table
                                               : Kind::unwatched,
                         .logs_old_rows = row.flag(6),
                         .writes_run_code = row.flag(7),
                         .children = oids_in(row.text(8)),
                         .cascades_to = oids_in(row.text(9)),
                         .signature = row.text(11),
                         .has_row_security = row.flag(10),
                         .defaults_use_sequences = row.flag(12)};
    // A cast or comparison may be defined on the row type itself.
    if (row.number(3) && types_[row.number(3)].held == sql::Hazard::unknown_code) {
      result.hazard = sql::Hazard::unknown_code;
    }
    return result;
  }

  BlockingConnection& database_;
  std::map<sql::Oid, TypeFacts> types_;
  std::map<sql::Oid, sql::Collation> collations_;
};

}  // namespace

CatalogReader::CatalogReader(BlockingConnection& database, sql::ChangeSource source, bool reads_verifiers)
    : database_{database} {
  const pq::Rows rows = database_.query(expanded(catalog_sql::server));
  const pq::Row server = rows[0];
  server_ = {.database = server.text(0),
             .server = server.text(1),
             .major_version = static_cast<std::uint32_t>(server.number(2)),
             .change_source = source};
  if (const auto objection = server_.objection()) {
    spdlog::warn("edges will forward every statement, because {}", *objection);
    return;
  }
  // Far below deadlock_timeout, so that we give way before a migration could be chosen as the victim.
  database_.query("SET lock_timeout = '50ms'; PREPARE signatures AS " + expanded(catalog_sql::signatures));
  if (reads_verifiers) verifiers_.emplace(database_);
}

// The signatures are taken first, so DDL that disturbs the reading is noticed at the next call.
std::optional<sql::CatalogUpdate> CatalogReader::refresh(TimePoint now) {
  if (server_.objection()) {
    if (catalog_.globals().objection()) return std::nullopt;
    catalog_.apply({server_});
    return sql::CatalogUpdate{server_};
  }
  const auto read_signatures = [this] {
    const pq::Rows rows = database_.query("EXECUTE signatures");
    have_types_changed_ |= !types_signature_.empty() && types_signature_ != rows[0].text(2);
    types_signature_ = rows[0].text(2);
    return std::pair{rows[0].text(0) + (verifiers_ ? verifiers_->signature() : ""), rows[0].text(1)};
  };
  const auto signatures = read_signatures();
  const auto& [of_globals, of_relations] = signatures;
  const bool globals_changed = of_globals != catalog_.globals().signature;
  if (!globals_changed && of_relations == relations_signature_ && now < retry_definitions_at_) {
    return std::nullopt;
  }
  Reading reading{database_};
  sql::CatalogUpdate update;
  if (globals_changed) update.globals = reading.globals(server_, of_globals);
  if (globals_changed && verifiers_) verifiers_->add_to(*update.globals);
  Relations relations = reading.relations();
  Definitions definitions = Definitions::read(database_);
  add_definitions(relations, definitions);
  retry_definitions_at_ = definitions.was_interrupted ? now + std::chrono::seconds{1} : never;
  warn_of(definitions.too_large);
  // A standard body follows its tables and columns when they are renamed.
  if (!update.globals && definitions.of_functions != catalog_.globals().standard_bodies)
    update.globals = catalog_.globals();
  if (update.globals) update.globals->standard_bodies = std::move(definitions.of_functions);
  relations_signature_ = of_relations;
  // What the signatures showed may have been undone before it was read, and yet have shaped a result.
  if (!update.globals && read_signatures() != signatures) update.globals = catalog_.globals();

  for (const auto& [oid, relation] : catalog_.relations()) {
    if (!relations.contains(oid)) update.removed.push_back(oid);
  }
  for (auto& [oid, relation] : relations) {
    const sql::Relation* const known = catalog_.find(oid);
    if (!known || *known != relation) update.changed.push_back(std::move(relation));
  }
  catalog_.apply(update);
  return update;
}

std::vector<cache::Change> CatalogReader::take_changes() {
  if (!std::exchange(have_types_changed_, false)) return {};
  return {cache::Change::of_whole_table(sql::type_catalogs)};
}

void CatalogReader::warn_of(const std::set<std::string>& too_large) {
  for (const std::string& name : too_large) {
    if (known_too_large_.contains(name)) continue;
    spdlog::warn(
        "reads of '{}' are not cached, because its definition has too many relations to lock at once; "
        "raise max_locks_per_transaction",
        name);
  }
  known_too_large_ = too_large;
}

}  // namespace cbc::origin
