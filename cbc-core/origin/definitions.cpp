#include "cbc-core/origin/definitions.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "cbc-core/origin/catalog_sql.hpp"

namespace cbc::origin {
namespace {

// A Batch is what one transaction prints.
struct Batch {
  char kind = 0;
  std::vector<sql::Oid> oids;
  std::size_t locks = 0;
};

// Returns plain statements, which is how a body in a string has them.
std::string statements_in_body(std::string_view body) {
  constexpr std::string_view opening = "BEGIN ATOMIC", closing = "END", returning = "RETURN ";
  if (body.starts_with(opening) && body.ends_with(closing))
    body = body.substr(opening.size(), body.size() - opening.size() - closing.size());
  body.remove_prefix(std::min(body.find_first_not_of(" \n"), body.size()));
  return body.starts_with(returning) ? fmt::format("SELECT {}", body.substr(returning.size()))
                                     : std::string{body};
}

void read_batch(BlockingConnection& database, const Batch& batch, Definitions& definitions) {
  const std::string_view query = batch.kind == 'f'   ? catalog_sql::standard_bodies
                                 : batch.kind == 'v' ? catalog_sql::view_queries
                                                     : catalog_sql::policies;
  for (const pq::Row row : database.query(fmt::format(fmt::runtime(query), fmt::join(batch.oids, ",")))) {
    const sql::Oid oid = row.number(0);
    if (row.text(1).empty()) continue;  // It has been dropped.
    if (batch.kind == 'f') {
      definitions.of_functions[oid] = statements_in_body(row.text(1));
    } else {
      definitions.of_relations[oid].push_back(row.text(1));
      definitions.unread_relations.erase(oid);
    }
  }
}

}  // namespace

Definitions Definitions::read(BlockingConnection& database) {
  const pq::Rows limits = database.query(catalog_sql::lock_limits);
  const std::size_t usual_locks = limits[0].number(0), most_locks = limits[0].number(1);
  Definitions definitions;
  std::vector<Batch> batches;
  for (const pq::Row row : database.query(catalog_sql::definition_locks)) {
    const char kind = row.text(0).at(0);
    const std::size_t locks = row.number(2);
    if (kind != 'f') definitions.unread_relations.insert(row.number(1));
    if (locks > most_locks) {
      definitions.too_large.insert(row.text(3));
      continue;
    }
    if (batches.empty() || batches.back().kind != kind || batches.back().locks + locks > usual_locks)
      batches.push_back({kind});
    batches.back().oids.push_back(row.number(1));
    batches.back().locks += locks;
  }
  try {
    for (const Batch& batch : batches) read_batch(database, batch, definitions);
  } catch (const DatabaseError& error) {
    // The other batches are left too, as each of them might wait for the same lock.
    spdlog::debug("some views and policies are not cached until they can be read: {}", error.what());
    definitions.was_interrupted = true;
  }
  return definitions;
}

}  // namespace cbc::origin
