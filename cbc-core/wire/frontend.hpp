#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "cbc-core/wire/message.hpp"

// What clients send. Each reader gives nothing for a body that PostgreSQL would refuse as malformed.
namespace cbc::wire {

using Oid = std::uint32_t;

namespace request {
inline constexpr char bind = 'B', close = 'C', copy_data = 'd', copy_done = 'c', copy_fail = 'f',
                      describe = 'D', execute = 'E', flush = 'H', function_call = 'F', parse = 'P',
                      password = 'p', query = 'Q', sync = 'S', terminate = 'X';
}

// Whether the server answers a message of this type, and whether it ends that answer with ReadyForQuery.
inline bool gets_replies(char type) {
  return std::string_view{"BCDEFPQS"}.find(type) != std::string_view::npos;
}
inline bool ends_request(char type) {
  return type == request::sync || type == request::query || type == request::function_call;
}

inline bool ends_copy(char type) { return type == request::copy_done || type == request::copy_fail; }

struct Parse {
  std::string_view name;
  std::string_view sql;
  std::string_view types;  // The count and the OIDs, as sent.
};

struct Bind {
  std::string_view portal;
  std::string_view statement;
  std::string_view arguments;  // Formats, values and result formats, as sent.
};

struct Execute {
  std::string_view portal;
  std::uint32_t row_limit = 0;
};

// A Target is the subject of Describe and Close.
struct Target {
  bool is_portal = false;
  std::string_view name;
};

struct Parameter {
  std::optional<std::string_view> value;
  bool binary = false;
};

struct Arguments {
  std::vector<Parameter> parameters;
  std::vector<bool> binary_results;  // One stands for all columns, and none means text.
};

std::optional<std::string_view> read_query(std::string_view body);
std::optional<Parse> read_parse(std::string_view body);
// Reads only the name, from a body that is cut short.
std::optional<Parse> read_start_of_parse(std::string_view body);
std::optional<Bind> read_bind(std::string_view body);
std::optional<Execute> read_execute(std::string_view body);
std::optional<Target> read_target(std::string_view body);
std::optional<Arguments> read_arguments(std::string_view arguments);
std::string written(const Arguments& arguments);

// Bind's arguments for no parameters and text results.
inline constexpr std::string_view no_arguments{"\0\0\0\0\0\0", 6};

void write_parse(Buffer& output, std::string_view name, std::string_view sql,
                 std::span<const Oid> types = {});
void write_bind(Buffer& output, const Bind& bind);
void write_execute(Buffer& output, const Execute& execute);
void write_target(Buffer& output, char type, const Target& target);
void write_function_call(Buffer& output, Oid function_without_arguments);

inline void write_empty(Buffer& output, char type) {
  const std::array<char, header_size> message{type, 0, 0, 0, 4};
  output.append({message.data(), message.size()});
}

}  // namespace cbc::wire
