#include "cbc-core/wire/frontend.hpp"

namespace cbc::wire {
namespace {

// PostgreSQL tells statements and portals apart by their first 63 bytes.
constexpr std::size_t longest_name = 63;

std::string_view object_name(Reader& reader) { return reader.cstring().substr(0, longest_name); }

template <typename Value>
std::optional<Value> if_whole(const Reader& reader, Value value) {
  return reader.finished() ? std::optional{std::move(value)} : std::nullopt;
}

}  // namespace

std::optional<std::string_view> read_query(std::string_view body) {
  Reader reader{body};
  const std::string_view sql = reader.cstring();
  return if_whole(reader, sql);
}

std::optional<Parse> read_parse(std::string_view body) {
  Reader reader{body};
  const Parse parse{object_name(reader), reader.cstring(), reader.rest()};
  reader.bytes(reader.int16() * sizeof(Oid));
  return if_whole(reader, parse);
}

std::optional<Parse> read_start_of_parse(std::string_view body) {
  return Parse{body.substr(0, std::min(body.find('\0'), longest_name))};
}

std::optional<Bind> read_bind(std::string_view body) {
  Reader reader{body};
  const Bind bind{object_name(reader), object_name(reader), reader.rest()};
  return reader.ok() ? std::optional{bind} : std::nullopt;
}

std::optional<Execute> read_execute(std::string_view body) {
  Reader reader{body};
  const Execute execute{object_name(reader), reader.int32()};
  return if_whole(reader, execute);
}

std::optional<Target> read_target(std::string_view body) {
  Reader reader{body};
  const char kind = reader.int8();
  const Target target{kind == 'P', object_name(reader)};
  return kind == 'P' || kind == 'S' ? if_whole(reader, target) : std::nullopt;
}

std::optional<Arguments> read_arguments(std::string_view arguments) {
  Reader reader{arguments};
  const std::size_t format_count = reader.int16();
  Reader formats{reader.bytes(format_count * 2)};
  std::vector<Parameter> parameters(reader.int16());
  if (format_count > 1 && format_count != parameters.size()) return std::nullopt;
  std::uint16_t format = 0;
  for (Parameter& parameter : parameters) {
    // One format stands for all, and none means text.
    if (!formats.finished()) format = formats.int16();
    if (format > 1) return std::nullopt;
    parameter.binary = format == 1;
    parameter.value = reader.value();
  }
  std::vector<bool> binary_results;
  for (int left = reader.int16(); left > 0 && reader.ok(); --left) {
    format = reader.int16();
    if (format > 1) return std::nullopt;
    binary_results.push_back(format == 1);
  }
  return if_whole(reader, Arguments{std::move(parameters), std::move(binary_results)});
}

std::string written(const Arguments& arguments) {
  Buffer buffer;
  Writer out{buffer, request::bind};
  out.int16(arguments.parameters.size());
  for (const Parameter& parameter : arguments.parameters) out.int16(parameter.binary);
  out.int16(arguments.parameters.size());
  for (const auto& [value, binary] : arguments.parameters) out.value(value);
  out.int16(arguments.binary_results.size());
  for (const bool binary : arguments.binary_results) out.int16(binary);
  return std::string{buffer.view().substr(header_size)};
}

void write_parse(Buffer& output, std::string_view name, std::string_view sql, std::span<const Oid> types) {
  Writer message{output, request::parse};
  message.cstring(name).cstring(sql).int16(types.size());
  for (const Oid type : types) message.int32(type);
}

void write_bind(Buffer& output, const Bind& bind) {
  Writer{output, request::bind}.cstring(bind.portal).cstring(bind.statement).bytes(bind.arguments);
}

void write_execute(Buffer& output, const Execute& execute) {
  Writer{output, request::execute}.cstring(execute.portal).int32(execute.row_limit);
}

void write_target(Buffer& output, char type, const Target& target) {
  Writer{output, type}.int8(target.is_portal ? 'P' : 'S').cstring(target.name);
}

void write_function_call(Buffer& output, Oid function_without_arguments) {
  constexpr int binary_result = 1;
  Writer{output, request::function_call}
      .int32(function_without_arguments)
      .int16(0)
      .int16(0)
      .int16(binary_result);
}

}  // namespace cbc::wire
