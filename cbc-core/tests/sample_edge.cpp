#include "cbc-core/tests/sample_edge.hpp"

namespace cbc::fuzz {
namespace {

sql::Relation sample_relation(sql::Oid oid, std::string name) {
  using sql::KeyKind;
  return {.oid = oid,
          .schema = "public",
          .name = std::move(name),
          .columns = {{.name = "id",
                       .key_kind = KeyKind::integer,
                       .in_primary_key = true,
                       .in_identity = true,
                       .number = 1,
                       .type = 23},
                      {.name = "a", .key_kind = KeyKind::text, .number = 2, .type = 25},
                      {.name = "b", .key_kind = KeyKind::uuid, .number = 3, .type = 2950},
                      {.name = "c", .is_temporal = true, .number = 4, .type = 1082}},
          .indexes = {{{{1}}, true}}};
}

sql::Globals sample_globals() {
  using sql::Hazard;
  sql::Globals globals{.database = "app", .server = std::string{sample_server}, .hazardous_types = {2205}};
  globals.functions = {{"count", {{.most_arguments = 1}}},
                       {"now", {{.hazard = Hazard::varies}}},
                       {"nextval", {{.most_arguments = 1, .hazard = Hazard::acts}}},
                       {"code", {{.most_arguments = 9, .hazard = Hazard::unknown_code, .takes_row = true}}},
                       {"f", {{.most_arguments = 2, .body = "SELECT a FROM v WHERE id = $1"}}},
                       {"again", {{.body = "SELECT again()"}}}};
  globals.operators = {{"###", Hazard::unknown_code}};
  globals.operator_names = {"###", "=", "<>", "<", ">", "<=", ">=", "+", "-", "||", "~~", "!~~"};
  globals.reserved_words = {"system_user"};
  globals.column_name_keywords = {"json_value"};
  globals.types = {{"int4", {}}, {"text", {}}, {"date", {.may_read_clock = true}}};
  return globals;
}

}  // namespace

sql::CatalogUpdate sample_catalog() {
  auto table = sample_relation(sample_table, "t"), child = sample_relation(sample_table + 1, "child"),
       secured = sample_relation(sample_table + 2, "u"), view = sample_relation(sample_table + 3, "v"),
       sequence = sample_relation(sample_table + 4, "s");
  table.children = {child.oid};
  table.cascades_to = {secured.oid};
  table.logs_old_rows = child.logs_old_rows = secured.writes_run_code = true;
  secured.definitions = {"SELECT id IN (SELECT id FROM public.t) FROM public.u"};
  view.kind = sql::Relation::Kind::view;
  view.definitions = {"SELECT t.id, u.a, t.b, u.c FROM public.t LEFT JOIN public.u USING (id)"};
  sequence.kind = sql::Relation::Kind::unwatched;
  return {sample_globals(), {table, child, secured, view, sequence}};
}

sql::Dialect sample_dialect() { return {.schemas = {"pg_catalog", "public"}}; }

// The limits are small, so that short inputs reach them.
SampleEdge::SampleEdge(cache::Granularity granularity)
    : database{{{.granularity = granularity, .most_templates = 8},
                [this](sql::Oid table) { unconfirmed_.push_back(table); }},
               cache::ResultCache{{.memory = {4096}}},
               {std::chrono::seconds{2}, [] {}}} {
  options.largest_result = 256;
  options.largest_message = 2048;
  options.fence_wait = std::chrono::milliseconds{20};
  database.gate.on_connected();
  database.templates.update_catalog(sample_catalog());
  database.epoch = 1;
  database.write_policy = session::WritePolicy::fence_all;
}

void SampleEdge::answer_requests(TimePoint now) {
  for (const sql::Oid table : std::exchange(unconfirmed_, {})) database.templates.confirm_subscription(table);
  for (const link::ToOrigin& request : database.gate.take_requests(now)) {
    if (const auto* const ping = std::get_if<link::Ping>(&request)) database.gate.on_pong(ping->id, now);
  }
}

void SampleEdge::apply(const link::Progress& progress, TimePoint now) {
  database.invalidate(progress.changes, now);
  database.results.void_tickets(progress.doubt);
  database.on_applied(progress.reached, now);
}

}  // namespace cbc::fuzz
