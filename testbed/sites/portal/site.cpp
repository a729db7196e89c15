// The synthetic site of the CachePortal paper: seven tables, and many types of query that join two of them.
#include "testbed/sites/portal/site.hpp"

#include "emulated-browsers/portal/population.hpp"
#include "emulated-browsers/words.hpp"
#include "support/named.hpp"
#include "testbed/sites/loader.hpp"

namespace cbc::sites::portal {
namespace {

using namespace browsers::portal;

constexpr std::string_view create_stock =
    "CREATE TABLE stock{} (id int NOT NULL, shelf int NOT NULL, partner int NOT NULL, price int NOT NULL, "
    "name text)";
constexpr std::string_view index_stock =
    "ALTER TABLE stock{0} ADD PRIMARY KEY (id); CREATE INDEX ON stock{0} (shelf)";
// The column's name makes each type a template of its own.
constexpr std::string_view list_offers =
    "SELECT a.name, b.price, a.id AS item_of_type_{} FROM stock{} a JOIN stock{} b ON b.id = a.partner "
    "WHERE a.shelf = $1 ORDER BY a.id";
constexpr std::string_view read_price = "SELECT name, price FROM stock{} WHERE id = $1";
constexpr std::string_view raise_price =
    "UPDATE stock{} SET price = price + 1 WHERE id = $1 RETURNING name, price";

constexpr std::string_view portal_header =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<head><meta charset=\"utf-8\"><title>Portal: {0}</title></head>\n"
    "<body>\n<h1>{0}</h1>\n<ul>\n";
constexpr std::string_view portal_footer = "</ul>\n</body>\n</html>\n";
constexpr std::string_view offer_markup = "<li>{}: {}</li>\n";

struct PortalSql {
  PortalSql() {
    for (int type = 0; type < query_types; ++type) {
      const int first = type % tables, second = (first + 1 + type / tables % (tables - 1)) % tables;
      lists.push_back(all.add(fmt::format(list_offers, type, first, second)));
    }
    for (int table = 0; table < tables; ++table) {
      reads.push_back(all.add(fmt::format(read_price, table)));
      raises.push_back(all.add(fmt::format(raise_price, table)));
    }
  }

  Statements all;
  Statement begin = all.add("BEGIN"), commit = all.add("COMMIT");
  std::vector<Statement> lists, reads, raises;
};

const PortalSql& portal_sql() {
  static const PortalSql sql;
  return sql;
}

void show_offers(Visit& visit, const Rows& rows) {
  for (const Row row : rows) visit.page.add(offer_markup, row["name"], row["price"]);
}

Task<> list_page(Visit& visit) {
  const Statement& list = portal_sql().lists[visit.form.optional_integer("type", 0, query_types - 1)];
  show_offers(visit, co_await visit.database.query(list, visit.form.optional_integer("shelf", 0, INT_MAX)));
}

Task<> quote_page(Visit& visit) {
  const Statement& read = portal_sql().reads[visit.form.integer("table", 0, tables - 1)];
  const int id = visit.form.integer("id");
  co_await visit.database.query(portal_sql().begin);
  show_offers(visit, co_await visit.database.query(read, id));
  co_await visit.database.query(portal_sql().commit);
}

Task<> reprice_page(Visit& visit) {
  const Statement& raise = portal_sql().raises[visit.form.integer("table", 0, tables - 1)];
  show_offers(visit, co_await visit.database.query(raise, visit.form.integer("id")));
}

void generate_stock(Loader& loader, std::string_view data_size, std::uint64_t seed) {
  const int rows = find_named(populations, "data size", data_size).rows;
  browsers::Random random{seed};
  for (int table = 0; table < tables; ++table) {
    loader.execute(fmt::format(create_stock, table));
    loader.copy(fmt::format("stock{}", table), [&] {
      for (int id = 0; id < rows; ++id) {
        const int partner = random.between(0, rows - 1), price = random.between(1, 1000);
        loader.row(id, id / rows_of_a_shelf, partner, price,
                   browsers::dictionary_word(random.between(0, 4000)));
      }
    });
    loader.execute(fmt::format(index_stock, table));
  }
}

}  // namespace

Site site() {
  return {.name = "portal",
          .routes = {{"List", "Offers", list_page},
                     {"Quote", "A firm quote", quote_page},
                     {"Reprice", "A new price", reprice_page, Method::post}},
          .header = portal_header,
          .footer = portal_footer,
          .statements = portal_sql().all,
          .data_sizes = names_in(populations),
          .generate = generate_stock};
}

}  // namespace cbc::sites::portal
