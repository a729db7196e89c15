#include "cbc-core/origin/decoding.hpp"

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <span>

#include "cbc-core/sql/key_value.hpp"

namespace cbc::origin {
namespace {

// A LineParser reads one line, and gives no event unless all of it has the form of this one:
// table public.t: UPDATE: old-key: id[integer]:1 new-tuple: id[integer]:2 "a b"[text[]]:'{it''s}'
class LineParser {
 public:
  explicit LineParser(std::string_view line) : rest_{line} {}

  bool take(std::string_view word) {
    const bool found = rest_.starts_with(word);
    if (found) rest_.remove_prefix(word.size());
    return found;
  }

  std::optional<Event> commit() {
    CommitEvent event;
    const auto result = std::from_chars(rest_.data(), rest_.data() + rest_.size(), event.xid);
    return result.ec == std::errc{} ? std::optional<Event>{event} : std::nullopt;
  }

  std::optional<Event> row() {
    RowEvent event;
    do {
      std::string schema = identifier();
      require(".");
      event.tables.emplace_back(std::move(schema), identifier());
    } while (take(", "));
    if (take(": TRUNCATE:")) {
      event.kind = RowEvent::Kind::truncate;
      rest_ = {};
    } else if (take(": INSERT:")) {
      event.new_tuple = tuple();
    } else if (take(": DELETE:")) {
      event.kind = RowEvent::Kind::remove;
      event.old_tuple = tuple();
    } else {
      require(": UPDATE:");
      event.kind = RowEvent::Kind::update;
      if (take(" old-key:")) event.old_tuple = tuple();
      take(new_tuple_mark);
      event.new_tuple = tuple();
    }
    return ok_ && rest_.empty() ? std::optional<Event>{std::move(event)} : std::nullopt;
  }

 private:
  static constexpr std::string_view new_tuple_mark = " new-tuple:";

  void require(std::string_view word) { ok_ = ok_ && take(word); }

  std::string until(std::string_view stops) {
    const std::string_view word = rest_.substr(0, rest_.find_first_of(stops));
    rest_.remove_prefix(word.size());
    return std::string{word};
  }

  // The opening quote has been taken. A doubled quote stands for itself.
  std::string quoted(std::string_view quote) {
    std::string text = until(quote);
    for (require(quote); ok_ && take(quote); require(quote)) text.append(quote).append(until(quote));
    return text;
  }

  std::string identifier() { return take("\"") ? quoted("\"") : until(".,:["); }

  void skip_type() {
    require("[");
    while (ok_ && !take("]:")) {
      if (take("\"")) {
        quoted("\"");
      } else if (!take("]")) {
        ok_ = !until("\"]").empty();
      }
    }
  }

  std::optional<Tuple> tuple() {
    if (take(" (no-tuple-data)")) return std::nullopt;
    Tuple data;
    while (ok_ && !rest_.starts_with(new_tuple_mark) && take(" ")) {
      Datum& datum = data.emplace_back(Datum{identifier()});
      skip_type();
      if (take("'") || take("B'")) {
        datum.text = quoted("'");
      } else if (take("null")) {
        datum.kind = Datum::Kind::null;
      } else if (take("unchanged-toast-datum")) {
        datum.kind = Datum::Kind::unchanged;
      } else {
        datum.text = until(" ");
      }
    }
    return data;
  }

  std::string_view rest_;
  bool ok_ = true;
};

const Datum* datum_of(const std::optional<Tuple>& tuple, const sql::Column& column) {
  if (!tuple) return nullptr;
  const auto found = std::find_if(tuple->begin(), tuple->end(),
                                  [&](const Datum& datum) { return datum.column == column.name; });
  return found == tuple->end() ? nullptr : &*found;
}

void add_cell(std::optional<cache::Row>& row, const sql::Column& column, const Datum* datum) {
  if (!row || !datum || column.key_kind == sql::KeyKind::none) return;
  if (datum->kind == Datum::Kind::null) row->push_back({column.name, std::nullopt});
  if (datum->kind != Datum::Kind::value) return;
  if (auto key = sql::key_of_text(column.key_kind, datum->text))
    row->push_back({column.name, std::move(key)});
}

// Each line has a type and its array. Left out on purpose are xml, which prints without its declaration;
// tsquery and jsonpath, which print without some of their structure; and the types that print an OID's name.
constexpr sql::Oid exact_types[]{
    16,   1000,  // bool
    17,   1001,  // bytea
    18,   1002,  // "char"
    19,   1003,  // name
    20,   1016,  // int8
    21,   1005,  // int2
    23,   1007,  // int4
    25,   1009,  // text
    26,   1028,  // oid
    114,  199,   // json
    650,  651,   // cidr
    774,  775,   // macaddr8
    790,  791,   // money
    829,  1040,  // macaddr
    869,  1041,  // inet
    1042, 1014,  // bpchar
    1043, 1015,  // varchar
    1082, 1182,  // date
    1083, 1183,  // time
    1114, 1115,  // timestamp
    1184, 1185,  // timestamptz
    1186, 1187,  // interval
    1266, 1270,  // timetz
    1560, 1561,  // bit
    1562, 1563,  // varbit
    1700, 1231,  // numeric
    2950, 2951,  // uuid
    3220, 3221,  // pg_lsn
    3614, 3643,  // tsvector
    3802, 3807,  // jsonb
    3904, 3905,  // int4range
    3906, 3907,  // numrange
    3908, 3909,  // tsrange
    3910, 3911,  // tstzrange
    3912, 3913,  // daterange
    3926, 3927,  // int8range
    4451, 6150,  // int4multirange
    4532, 6151,  // nummultirange
    4533, 6152,  // tsmultirange
    4534, 6153,  // tstzmultirange
    4535, 6155,  // datemultirange
    4536, 6157,  // int8multirange
};

// With extra_float_digits above zero these print exactly, but for a NaN's sign, which a binary result shows.
constexpr sql::Oid floating_types[]{
    600, 1017,  // point
    601, 1018,  // lseg
    602, 1019,  // path
    603, 1020,  // box
    628, 629,   // line
    700, 1021,  // float4
    701, 1022,  // float8
    718, 719,   // circle
};

// Tells whether just one value of the type prints as this text, under the settings of a BlockingConnection.
// It is false for any type that is not known to be so, and thus for all that users and extensions define.
bool text_determines_value(sql::Oid type, std::string_view text) {
  const auto is_among = [type](std::span<const sql::Oid> types) {
    return std::find(types.begin(), types.end(), type) != types.end();
  };
  return is_among(exact_types) || (is_among(floating_types) && text.find("NaN") == text.npos);
}

bool is_unchanged(const sql::Column& column, const Datum* before, const Datum* after) {
  if (!before || !after) return false;
  // The WAL itself has said that the value was not touched.
  if (before == after) return true;
  if (before->kind != after->kind) return false;
  return before->kind == Datum::Kind::null ||
         (before->text == after->text && text_determines_value(column.type, after->text));
}

}  // namespace

cache::Position parse_position(const std::string& lsn) {
  char* low = nullptr;
  const cache::Position high = std::strtoull(lsn.c_str(), &low, 16);
  return *low == '/' ? high << 32 | std::strtoull(low + 1, nullptr, 16) : 0;
}

std::optional<Event> decode(std::string_view line) {
  LineParser parser{line};
  if (parser.take("table ")) return parser.row();
  if (parser.take("BEGIN")) return BeginEvent{};
  if (parser.take("COMMIT ")) return parser.commit();
  if (!parser.take("message: ")) return std::nullopt;
  return MessageEvent{parser.take("transactional: 1 prefix: ") && parser.take(flush_message_prefix) &&
                      parser.take(",")};
}

cache::Change change_of(const RowEvent& event, const sql::Relation& table) {
  if (event.kind == RowEvent::Kind::truncate) return cache::Change::of_whole_table(table.oid);
  const bool is_update = event.kind == RowEvent::Kind::update;
  const bool has_whole_old_row = table.logs_old_rows && event.old_tuple;
  cache::Change change{table.oid};
  if (event.kind != RowEvent::Kind::insert) change.before.emplace();
  if (event.kind != RowEvent::Kind::remove) change.after.emplace();
  if (is_update && has_whole_old_row && event.new_tuple) change.changed_columns.emplace();

  static const Datum null{.kind = Datum::Kind::null};
  for (const sql::Column& column : table.columns) {
    const Datum* before = datum_of(event.old_tuple, column);
    const Datum* after = datum_of(event.new_tuple, column);
    if (!before && has_whole_old_row) before = &null;
    // An update logs the old key only if the key changed.
    if (is_update && !event.old_tuple && column.in_identity) before = after;
    if (after && after->kind == Datum::Kind::unchanged) after = before;
    add_cell(change.before, column, before);
    add_cell(change.after, column, after);
    if (change.changed_columns && !is_unchanged(column, before, after))
      change.changed_columns->push_back(column.name);
  }
  return change;
}

std::optional<cache::RowImage> image_of(const RowEvent& event, const sql::Relation& table) {
  const std::vector<std::size_t> key = table.key();
  if (key.empty() || (event.kind != RowEvent::Kind::remove && !event.new_tuple)) return std::nullopt;
  cache::RowImage image;
  for (std::size_t place = 0; event.new_tuple && place < table.columns.size(); ++place) {
    const Datum* datum = &event.new_tuple->at(place);
    const Datum* const old = datum_of(event.old_tuple, table.columns[place]);
    if (datum->kind == Datum::Kind::unchanged && old) datum = old;
    image.fields.push_back({datum->kind, datum->text});
  }
  for (const std::size_t place : key) {
    // An update logs the old key only if the key changed.
    const Datum* const old =
        datum_of(event.old_tuple ? event.old_tuple : event.new_tuple, table.columns[place]);
    if (!old || old->kind != Datum::Kind::value) return std::nullopt;
    if (event.new_tuple && image.fields[place].kind != Datum::Kind::value) return std::nullopt;
    if (event.kind != RowEvent::Kind::insert) image.old_key.push_back(old->text);
  }
  return image;
}

bool fits(const RowEvent& event, const sql::Relation& table) {
  if (!event.new_tuple) return true;
  return std::equal(
      event.new_tuple->begin(), event.new_tuple->end(), table.columns.begin(), table.columns.end(),
      [](const Datum& datum, const sql::Column& column) { return datum.column == column.name; });
}

}  // namespace cbc::origin
