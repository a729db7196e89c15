#include "cbc-core/sql/built_ins.hpp"

#include <algorithm>

namespace cbc::sql {
namespace {

using Words = std::vector<std::string_view>;

Words words(std::string_view text) {
  Words names;
  while (!text.empty()) {
    names.push_back(text.substr(0, text.find(' ')));
    text.remove_prefix(std::min(names.back().size() + 1, text.size()));
  }
  return names;
}

bool among(const Words& names, std::string_view name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

// Declared STABLE only because they depend on settings or on the catalog, and an entry's key covers both.
const Words& settled_by_session() {
  static const Words names = words(
      "array_to_json array_to_string concat concat_ws convert convert_from convert_to current_database "
      "current_schema current_schemas date date_add date_part date_subtract date_trunc enum_first "
      "enum_last enum_range extract format generate_series json_agg json_build_array json_build_object "
      "json_object_agg json_to_tsvector jsonb_agg jsonb_build_array jsonb_build_object jsonb_object_agg "
      "json_agg_strict json_object_agg_strict json_object_agg_unique json_object_agg_unique_strict "
      "jsonb_agg_strict jsonb_to_tsvector length make_timestamptz money numeric overlaps "
      "phraseto_tsquery plainto_tsquery "
      "quote_literal quote_nullable row_to_json time timestamp timestamptz timezone to_char to_date "
      "to_json to_jsonb to_number to_timestamp to_tsquery to_tsvector ts_headline websearch_to_tsquery");
  return names;
}

const Words& time_and_chance() {
  static const Words names = words(
      "array_sample array_shuffle clock_timestamp gen_random_uuid now pg_sleep pg_sleep_for pg_sleep_until "
      "random random_normal statement_timestamp timeofday transaction_timestamp uuidv4 uuidv7");
  return names;
}

const Words& volatile_observers() {
  static const Words names = words(
      "current_query currval lastval pg_current_wal_flush_lsn pg_current_wal_insert_lsn "
      "pg_current_wal_lsn pg_database_size pg_indexes_size pg_is_in_recovery pg_relation_size "
      "pg_table_size pg_total_relation_size");
  return names;
}

}  // namespace

Hazard built_in_hazard(std::string_view name, char volatility) {
  static const Words of_the_server =
      words("getdatabaseencoding pg_client_encoding pg_encoding_to_char version");
  if (volatility == 'i' || among(of_the_server, name)) return Hazard::none;
  // PostgreSQL 14 declares its form for timetz volatile, and later ones stable.
  if (volatility == 's' || name == "timezone")
    return among(settled_by_session(), name) ? Hazard::none : Hazard::varies;
  if (among(time_and_chance(), name) || among(volatile_observers(), name)) return Hazard::varies;
  static const Words actors = words("nextval pg_notify setseed setval");
  const bool locks = name.starts_with("pg_advisory_") || name.starts_with("pg_try_advisory_");
  return locks || among(actors, name) ? Hazard::acts : Hazard::unknown_code;
}

Pins built_in_pins(std::string_view name) {
  return {.lasting = name == "pg_backend_pid" || name == "setseed",
          .holds = name.starts_with("pg_advisory_lock") || name.starts_with("pg_try_advisory_lock"),
          .lets_go = name.starts_with("pg_advisory_unlock"),
          .sets_currval = name == "nextval" || name == "setval",
          .reads_currval = name == "currval" || name == "lastval",
          .tells_pid = name == "pg_backend_pid"};
}

bool is_of_own_session(std::string_view name) {
  static const Words names = words(
      "current_setting pg_backend_memory_contexts pg_cursor pg_cursors pg_listening_channels "
      "pg_prepared_statement pg_prepared_statements pg_settings pg_show_all_settings");
  return among(names, name) || name.find("_to_xml") != name.npos || name.starts_with("txid_current") ||
         name.starts_with("pg_current_xact_id");
}

bool looks_up_types(std::string_view name) {
  static const Words names = words("format_type regnamespace regproc regprocedure regtype to_regtype");
  return among(names, name);
}

bool returns_time(std::string_view name) {
  static const Words names = words(
      "date date_bin date_trunc make_date make_time make_timestamp make_timestamptz time timestamp "
      "timestamptz timezone to_date to_timestamp");
  return among(names, name);
}

std::vector<std::string_view> common_read_only_functions() {
  Words names = words(
      "abs age array_agg array_length array_position ascii avg bool_and bool_or btrim cardinality ceil "
      "ceiling char_length chr count decode dense_rank encode every exp first_value floor initcap "
      "json_array_elements jsonb_array_elements jsonb_array_length jsonb_each jsonb_extract_path_text "
      "jsonb_typeof lag last_value lead left like_escape ln log lower lpad ltrim make_date make_interval "
      "max md5 min mod ntile octet_length percentile_cont percentile_disc position power rank "
      "regexp_match regexp_matches regexp_replace repeat replace reverse right round row_number rpad "
      "rtrim sign similar_to_escape split_part sqrt starts_with stddev string_agg string_to_array strpos "
      "substr substring sum translate trunc ts_rank unnest upper variance");
  for (const Words* more : {&settled_by_session(), &time_and_chance()}) {
    names.insert(names.end(), more->begin(), more->end());
  }
  return names;
}

}  // namespace cbc::sql
