#include "cbc-core/wire/backend.hpp"

namespace cbc::wire {
namespace {

void write_report(Buffer& output, std::string_view severity, const Error& error) {
  Writer message{output, reply::error};
  message.int8('S').cstring(severity).int8('V').cstring(severity);
  message.int8('C').cstring(error.code).int8('M').cstring(error.message);
  if (!error.hint.empty()) message.int8('H').cstring(error.hint);
  if (!error.routine.empty()) message.int8('R').cstring(error.routine);
  message.int8(0);
}

}  // namespace

void write_error(Buffer& output, const Error& error) { write_report(output, "ERROR", error); }
void write_fatal(Buffer& output, const Error& error) { write_report(output, "FATAL", error); }
std::string fatal_response(const Error& error) {
  Buffer response;
  write_fatal(response, error);
  return std::string{response.view()};
}

void write_ready(Buffer& output, char status) {
  const std::array<char, header_size + 1> message{reply::ready, 0, 0, 0, 5, status};
  output.append({message.data(), message.size()});
}

std::string_view error_field(std::string_view body, char field) {
  Reader reader{body};
  while (const char found = reader.int8()) {
    const std::string_view value = reader.cstring();
    if (found == field) return value;
  }
  return {};
}

bool is_fatal(const Message& message) {
  return message.type() == reply::error && error_field(message.body(), 'V') != "ERROR";
}

bool is_admission(const Message& message) {
  return message.type() == reply::authentication && Reader{message.body()}.int32() == 0;
}

std::vector<std::optional<std::string_view>> read_values(std::string_view body) {
  Reader reader{body};
  std::vector<std::optional<std::string_view>> values(reader.int16());
  for (auto& value : values) value = reader.value();
  return values;
}

std::vector<std::string_view> read_row(std::string_view body) {
  std::vector<std::string_view> values;
  for (const auto& value : read_values(body)) values.push_back(value.value_or(""));
  return values;
}

std::vector<Oid> read_parameter_types(std::string_view body) {
  Reader reader{body};
  std::vector<Oid> types(reader.int16());
  for (Oid& type : types) type = reader.int32();
  return types;
}

std::vector<Field> read_fields(std::string_view body) {
  Reader reader{body};
  std::vector<Field> fields(reader.int16());
  for (auto& [table, number, type, size, modifier] : fields) {
    reader.cstring();
    table = reader.int32();
    number = reader.int16();
    type = reader.int32();
    size = reader.int16();
    modifier = reader.int32();
    reader.int16();
  }
  return fields;
}

std::string result_type(std::string_view body) {
  Reader reader{body};
  std::string type;
  for (int count = reader.int16(); count > 0 && reader.ok(); --count) {
    type.append(reader.cstring()).push_back('\0');
    reader.bytes(6);  // The table and column that it came from.
    type.append(reader.bytes(12));
  }
  return type;
}

bool suits(char request_type, char reply_type) {
  const auto among = [&](std::string_view types) { return types.find(reply_type) != std::string_view::npos; };
  if (completes(request_type, reply_type) || among("EN")) return true;
  if (request_type == request::describe) return reply_type == reply::parameter_description;
  if (request_type == request::function_call) return reply_type == reply::function_result;
  return request_type == request::query ? among("CDGHITcd")
                                        : request_type == request::execute && among("DGHcd");
}

bool completes(char request_type, char reply_type) {
  switch (request_type) {
    case request::parse:
      return reply_type == reply::parse_complete;
    case request::bind:
      return reply_type == reply::bind_complete;
    case request::close:
      return reply_type == reply::close_complete;
    case request::describe:
      return reply_type == reply::row_description || reply_type == reply::no_data;
    case request::execute:
      return reply_type == reply::command_complete || reply_type == reply::empty_query ||
             reply_type == reply::portal_suspended;
    default:
      return reply_type == reply::ready && ends_request(request_type);
  }
}

}  // namespace cbc::wire
