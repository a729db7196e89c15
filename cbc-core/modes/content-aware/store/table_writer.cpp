#include "cbc-core/modes/content-aware/store/table_writer.hpp"

#include "cbc-core/wire/backend.hpp"

namespace cbc::aware {
namespace {

constexpr std::size_t rows_in_a_batch = 256;

Cells only(Cells cells, Columns columns) {
  std::erase_if(cells, [&](const auto& cell) { return !(columns & column_bit(cell.first)); });
  return cells;
}

// The least box that is sure to hold the row. Nothing if it cannot satisfy the join condition.
std::optional<Box> box_around(const Cells& cells, const Layout& layout) {
  std::optional<Box> box = Box{};
  for (const auto& [number, value] : cells) {
    const Layout::Column& column = layout.columns[number];
    const auto bytes = value.bytes ? ordered_bytes(value.type, value, true) : std::nullopt;
    if (value.bytes && !bytes) continue;
    for (const Axis& axis : {column.by_bytes, column.in_order.value_or(column.by_bytes)}) {
      if (box) box = intersection(*box, {bytes ? Interval::of_point(*bytes, axis) : Interval::of_null(axis)});
    }
  }
  return box;
}

}  // namespace

std::size_t TableWriter::write() {
  std::size_t rows = task_.changes.size();
  for (const auto& change : task_.changes) {
    apply(*change);
    for (const auto& field : change->image->fields)
      task_.bytes_written += layout_.is_join() ? 0 : field.text.size();
    task_.bytes_written += row_overhead(layout_);
  }
  for (const auto& fill : task_.fills) {
    merge(*fill);
    rows += fill->rows.size();
    task_.bytes_written += fill->query->row_bytes;
  }
  for (const auto& change : task_.replays) apply(*change);
  return rows;
}

void TableWriter::merge(const Fill& fill) {
  if (fill.query->is_gone) return;
  const Statement statement{upsert(table_, fill.query->columns, true)};
  std::vector<std::vector<Value>> batch;
  for (const std::string& row : fill.rows) {
    const auto fields = wire::read_values(row);
    std::vector<Value>& values = batch.emplace_back();
    for (const auto& [column, source] : fill.sources) {
      const auto& bytes = fields.at(source.field);
      values.push_back(
          {layout_.columns[column].source->type, std::optional<std::string>{bytes}, source.binary});
    }
    values.push_back(cycle_value(cycle_));
    if (batch.size() == rows_in_a_batch || &row == &fill.rows.back())
      connection_.run_each(statement, std::exchange(batch, {}));
  }
}

void TableWriter::apply(const cache::Change& change) {
  for (std::size_t side = 0; side < layout_.sides.size(); ++side) {
    if (layout_.sides[side].table->oid != change.table) continue;
    const Row row = row_of(*change.image, side);
    if (!row.old_key.empty() && !row.keeps_key) connection_.run(delete_rows(table_, row.old_key));
    if (row.cells.empty()) continue;
    layout_.is_join() ? apply_to_join(row, change, side) : apply_to_copy(row);
  }
}

TableWriter::Row TableWriter::row_of(const cache::RowImage& image, std::size_t side) const {
  using Kind = cache::RowImage::Field::Kind;
  Row row;
  for (const std::size_t column : layout_.list(image.fields.empty() ? 0 : layout_.columns_of(side))) {
    const auto& [kind, text] = image.fields[layout_.columns[column].place];
    if (kind == Kind::unchanged) continue;
    row.cells[column] = {layout_.columns[column].source->type,
                         kind == Kind::value ? std::optional{text} : std::nullopt};
    row.known |= column_bit(column);
  }
  row.keeps_key = !image.old_key.empty() && !image.fields.empty();
  for (std::size_t part = 0; part < image.old_key.size(); ++part) {
    const std::size_t column = layout_.sides[side].key[part];
    row.old_key[column] = {layout_.columns[column].source->type, image.old_key[part]};
    row.keeps_key = row.keeps_key && row.cells[column].bytes == image.old_key[part];
  }
  return row;
}

// Every row is taken, whether a cached query has it or not. Replacement clears away the others.
void TableWriter::apply_to_copy(const Row& row) {
  Statement statement{upsert(table_, row.known, false)};
  for (const auto& [column, value] : row.cells) statement.add(value);
  statement.add(cycle_value(cycle_));
  const Columns known =
      std::stoull(std::string{wire::read_row(connection_.run(statement).bodies.at(0)).at(0)});
  if (const Columns missing = layout_.columns_of(0) & ~known) remove_queries_with(row, missing);
}

// We lack the partners of a row that is new to a query. A row is new to none if it has kept the values that
// join it and select it, which the WAL tells only under REPLICA IDENTITY FULL. Otherwise a copy of it can.
void TableWriter::apply_to_join(const Row& row, const cache::Change& change, std::size_t side) {
  if (!row.keeps_key) return remove_queries_with(row, ~Columns{0});
  const Columns deciding = (task_.deciding_columns | layout_.join_columns()) & layout_.columns_of(side);
  connection_.run(delete_rows_unless(table_, row.old_key, only(row.cells, layout_.join_columns())));
  bool may_be_new = !change.changed_columns;
  for (const std::size_t column : layout_.list(may_be_new ? 0 : deciding))
    may_be_new |= std::count(change.changed_columns->begin(), change.changed_columns->end(),
                             layout_.columns[column].source->name) > 0;
  if (may_be_new &&
      connection_.run(find_row_with(table_, row.old_key, only(row.cells, deciding))).bodies.empty())
    remove_queries_with(row, ~Columns{0});
  connection_.run(update_rows(table_, row.old_key, row.cells));
}

void TableWriter::remove_queries_with(const Row& row, Columns needing_any) {
  const auto place = box_around(row.cells, layout_);
  if (!place) return;
  index_.remove_if(table_, [&](const CachedQuery& query) {
    return (query.columns & needing_any) && std::any_of(query.boxes.begin(), query.boxes.end(),
                                                        [&](const Box& box) { return overlap(box, *place); });
  });
}

}  // namespace cbc::aware
