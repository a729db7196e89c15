#include "cbc-core/modes/content-aware/reply.hpp"

namespace cbc::aware {
namespace {

void describe(wire::Buffer& output, const Instance& instance, std::span<const wire::Field> fields,
              bool with_formats) {
  const auto& targets = instance.plan->targets;
  wire::Writer message{output, wire::reply::row_description};
  message.int16(targets.size());
  for (std::size_t i = 0; i < targets.size(); ++i) {
    const auto [table, number, type, size, modifier] = fields[i];
    message.cstring(targets[i].name).int32(table).int16(number).int32(type).int16(size).int32(modifier);
    message.int16(with_formats && instance.binary_results[i]);
  }
}

}  // namespace

Reply::Reply(const Instance& instance, std::span<const wire::Field> fields) : instance_{instance} {
  const session::Read& read = instance.read;
  if (read.prepared) {
    wire::Buffer description;
    describe(description, instance, fields, false);
    is_as_prepared_ =
        wire::result_type(wire::Message{description.view()}.body()) == read.prepared->result_type;
    wire::write_empty(bytes_, wire::reply::bind_complete);
  }
  if (read.describes) describe(bytes_, instance, fields, true);
}

void Reply::add(Row row) {
  const std::uint32_t limit = instance_.read.row_limit;
  if (limit != 0 && rows_ == limit) return;
  ++rows_;
  wire::Writer message{bytes_, wire::reply::data_row};
  message.int16(instance_.plan->targets.size());
  for (const auto& value : row.first(instance_.plan->targets.size())) message.value(value);
}

// PostgreSQL stops at the row limit without looking whether there are more.
std::string Reply::finish() {
  if (rows_ != 0 && rows_ == instance_.read.row_limit) {
    wire::write_empty(bytes_, wire::reply::portal_suspended);
  } else {
    wire::Writer{bytes_, wire::reply::command_complete}.cstring("SELECT " + std::to_string(rows_));
  }
  return std::string{bytes_.view()};
}

}  // namespace cbc::aware
