#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

// What an edge knows of the database's schema. The origin service reads it and sends it over the link.
namespace cbc::sql {

using Oid = std::uint32_t;

// Stands for whichever tables a statement that cannot be read may write.
inline constexpr Oid any_table = 0;

// Stands for pg_type and the catalogs beside it in which drivers look up types. They change together.
inline constexpr Oid type_catalogs = 1247;

// A LoginPath is where a login is checked: at the edge, or for one of these reasons by the origin. With
// `first`, the edge has checked it, but has also waited for a backend to log in.
enum class LoginPath : std::uint8_t {
  at_edge,
  first,
  mode,
  no_link,
  no_secret,
  no_grant,
  login_trigger,
  limits,
  method,
  client
};

inline constexpr std::array<std::string_view, 10> login_path_names{
    "at_edge",  "first",         "mode",   "no_link", "no_secret",
    "no_grant", "login_trigger", "limits", "method",  "client"};

inline std::string_view name_of(LoginPath path) { return login_path_names[static_cast<std::size_t>(path)]; }

// How edges learn of writes: the origin service decodes them, or edges report those that they forward.
enum class ChangeSource : std::uint8_t { wal, templates };

template <typename Value>
using ByName = std::map<std::string, Value, std::less<>>;
using NameSet = std::set<std::string, std::less<>>;

// A later PostgreSQL may read SQL, or keep its catalog, in ways that nothing here allows for.
inline constexpr std::uint32_t newest_known_version = 18;

// A Hazard is what using an object may do, from harmless to anything at all.
enum class Hazard : std::uint8_t {
  none,
  varies,  // Its result can change without a write that we would see.
  acts,    // It takes locks or changes the session, but writes no table.
  unknown_code,
};

// The types whose equal values can be brought to one spelling.
enum class KeyKind : std::uint8_t { none, integer, text, uuid };

// A Collation says how text is ordered and classified.
struct Collation {
  enum class Provider : std::uint8_t { libc, icu, other };

  Oid oid = 0;
  Provider provider = Provider::other;  // Also for one that lets different strings be equal.
  std::string collate = "C";
  std::string ctype = "C";
  std::string icu_locale;
  std::string version;  // Of the provider's rules. Empty if they never change, or if it is not recorded.

  bool operator==(const Collation&) const = default;
};

struct Column {
  std::string name;
  KeyKind key_kind = KeyKind::none;
  bool is_temporal = false;
  bool in_primary_key = false;
  bool in_identity = false;  // Part of the index that identifies a row in the WAL.
  bool is_time_of_day = false;
  std::int16_t number = 0;
  Oid type = 0;
  std::string declared_type;  // In SQL, with its modifier.
  std::optional<Collation> collation;
  bool is_generated = false;

  bool operator==(const Column&) const = default;
};

// An Index is a B-tree over plain columns and all rows.
struct Index {
  struct Part {
    std::int16_t column = 0;  // By its number.
    bool descending = false;
    bool nulls_first = false;
    bool for_patterns = false;

    bool operator==(const Part&) const = default;
  };

  std::vector<Part> parts;
  bool is_key = false;     // Unique at every moment, and the WAL has its old values.
  bool is_unique = false;  // At every moment, and by built-in comparisons.

  bool operator==(const Index&) const = default;
};

struct Relation {
  enum class Kind : std::uint8_t { table, view, unwatched };

  Oid oid = 0;
  std::string schema;
  std::string name;
  Kind kind = Kind::table;
  Hazard hazard = Hazard::none;
  bool logs_old_rows = false;    // REPLICA IDENTITY FULL
  bool writes_run_code = false;  // Triggers, rules, or defaults and checks that call user functions.
  std::vector<Column> columns;
  std::vector<Oid> children;
  std::vector<Oid> cascades_to;
  std::vector<std::string> definitions;  // Its query as a view, or its row security policies, as SELECTs.
  std::string signature;                 // Changes with any DDL on it, grants included.
  bool has_row_security = false;
  std::vector<Index> indexes;
  bool defaults_use_sequences = false;

  std::string qualified_name() const { return schema + "." + name; }
  const Column* column(std::string_view column_name) const;
  // The places in `columns` of those that identify a row in the WAL. Empty if none do.
  std::vector<std::size_t> key() const;
  bool operator==(const Relation&) const = default;
};

// A Function is one overload of a name.
struct Function {
  std::uint16_t least_arguments = 0;
  std::uint16_t most_arguments = 0;
  Hazard hazard = Hazard::none;
  bool takes_row = false;  // So `table.function` calls it.
  std::string body;        // Of a function in the SQL language, which is judged by what it contains.
  std::string schema;      // Empty for a built-in.
  std::string types;       // Likewise. They tell overloads apart.
  Oid standard_body = 0;   // Its key in Globals::standard_bodies, if its body is not a string.
  NameSet parameter_names;
  NameSet row_parameters;  // Those of them that have a composite type.
  NameSet result_columns;
  bool is_immutable = false;  // So it is declared.
};

struct Type {
  Hazard hazard = Hazard::none;
  bool may_read_clock = false;  // Its input function may accept 'now'.
};

// Globals are everything but relations. Overloads are not resolved: a name stands for its worst meaning.
struct Globals {
  // Why nothing of this server may be cached, if that is so.
  std::optional<std::string> objection() const;

  std::string database;
  std::string server;  // Names one database in one life of one postmaster.
  std::string signature;
  ByName<std::vector<Function>> functions;
  ByName<Hazard> operators;  // Only those that users defined.
  ByName<Type> types;        // All but the row types of relations.
  std::vector<Oid> hazardous_types;
  Hazard everywhere = Hazard::none;  // From implicit casts and comparisons between built-in types.
  bool equality_is_built_in = true;
  // On built-in types, comparisons, casts and immutable functions are as in any new database.
  bool built_ins_are_untouched = true;
  std::uint32_t major_version = 0;
  std::string encoding;
  Collation locale;
  ChangeSource change_source = ChangeSource::wal;
  std::map<Oid, std::string> standard_bodies;  // Of RETURN and BEGIN ATOMIC. Those that could be read.
  NameSet operator_names;                      // The built-in ones too.
  NameSet field_names;                         // Of all composite types.
  // These keywords are the server's own, as our parser is that of one version.
  NameSet reserved_words;
  NameSet column_name_keywords;                 // These can name a column, but no function.
  std::vector<std::string> extension_settings;  // Their names.
  LoginPath login_path = LoginPath::no_secret;
  // It has the roles whose logins an edge may check, each with its SCRAM verifier if it has one.
  ByName<std::string> verifiers;
  // Where a role is under any, it has its own limit and the database's. UINT32_MAX is none.
  ByName<std::pair<std::uint32_t, std::uint32_t>> connection_limits;
};

struct CatalogUpdate {
  std::optional<Globals> globals;
  std::vector<Relation> changed;
  std::vector<Oid> removed;
};

// A Dialect is how one session reads SQL. Sessions with equal ones can share a template.
struct Dialect {
  // Whether a new object, which no ordinary role can make in pg_catalog, could come before one that a name
  // means.
  bool can_shadow() const {
    return schemas.size() > (!schemas.empty() && schemas.front() == "pg_catalog" ? 2 : 1);
  }

  std::vector<std::string> schemas;
  bool converts_encoding = false;
  bool backslash_escapes = false;

  auto operator<=>(const Dialect&) const = default;  // NOLINT(modernize-use-nullptr): clang 14 misreads it.
};

// The SQL for Globals::server. Any role may run it, and no setting changes its result.
inline constexpr std::string_view server_identity_sql = R"(pg_catalog.encode(pg_catalog.byteacat(
  pg_catalog.timestamptz_send(pg_catalog.pg_postmaster_start_time()),
  pg_catalog.convert_to(pg_catalog.current_database(), pg_catalog.getdatabaseencoding())), 'hex'))";

// A Catalog is one version of the schema. It is cheap to copy, as versions share relations and globals.
class Catalog {
 public:
  // This one is for an edge with no origin service: common functions are known, and any other name is taken
  // for a harmless relation or type.
  static Catalog presumed();

  // Returns the names, old and new, of the relations that it touched.
  std::set<std::string> apply(CatalogUpdate update);

  const Globals& globals() const { return *globals_; }
  bool is_presumed() const { return presumed_; }
  const std::map<Oid, std::shared_ptr<const Relation>>& relations() const { return relations_; }
  const Relation* find(Oid oid) const;
  const Relation* find(const std::string& schema, const std::string& name) const;

 private:
  std::shared_ptr<const Globals> globals_ = std::make_shared<Globals>();
  std::map<Oid, std::shared_ptr<const Relation>> relations_;
  std::map<std::pair<std::string, std::string>, Oid> names_;
  bool presumed_ = false;
};

}  // namespace cbc::sql
