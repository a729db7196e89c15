#pragma once

#include "cbc-core/cache/template_registry.hpp"

namespace cbc {

inline constexpr sql::Oid item_table = 20'000;
inline const sql::Dialect public_dialect{{"pg_catalog", "public"}};

// item(id int primary key, shelf int, name text), with old rows in the WAL.
inline sql::Relation item_relation() {
  using sql::KeyKind;
  const sql::Collation by_bytes{.provider = sql::Collation::Provider::libc};
  return {.oid = item_table,
          .schema = "public",
          .name = "item",
          .logs_old_rows = true,
          .columns =
              {{.name = "id", .key_kind = KeyKind::integer, .in_primary_key = true, .number = 1, .type = 23},
               {.name = "shelf", .key_kind = KeyKind::integer, .number = 2, .type = 23},
               {.name = "name", .key_kind = KeyKind::text, .number = 3, .type = 25, .collation = by_bytes}},
          .indexes = {{{{1}}, true}}};
}

inline sql::CatalogUpdate sample_catalog() {
  sql::Globals globals{.database = "app", .server = "here"};
  globals.functions["count"] = {{0, 1}};
  globals.functions["now"] = {{0, 0, sql::Hazard::varies}};
  globals.operator_names = {"=", "<>", "<", ">", "<=", ">=", "+", "-", "||", "~~", "!~~"};
  globals.reserved_words = {"system_user"};
  return {globals, {item_relation()}};
}

// A registry on the sample catalog, whose subscriptions are confirmed by hand.
struct SampleRegistry : cache::TemplateRegistry {
  explicit SampleRegistry(cache::TemplateRules rules = {})
      : TemplateRegistry{std::move(rules), [](sql::Oid) {}} {
    update_catalog(sample_catalog());
  }

  std::shared_ptr<const cache::Query> operator()(std::string_view sql) { return query(sql, public_dialect); }
};

}  // namespace cbc
