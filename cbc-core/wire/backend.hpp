#pragma once

#include <string>
#include <vector>

#include "cbc-core/wire/frontend.hpp"

// What servers send.
namespace cbc::wire {

namespace reply {
inline constexpr char authentication = 'R', backend_key = 'K', bind_complete = '2', close_complete = '3',
                      command_complete = 'C', copy_data = 'd', copy_in = 'G', data_row = 'D',
                      empty_query = 'I', error = 'E', function_result = 'V', no_data = 'n', notice = 'N',
                      notification = 'A', parameter_description = 't', parameter_status = 'S',
                      parse_complete = '1', portal_suspended = 's', ready = 'Z', row_description = 'T';
}

// The transaction status in ReadyForQuery.
namespace status {
inline constexpr char idle = 'I', in_transaction = 'T', failed = 'E';
}

inline constexpr std::size_t largest_reply = std::size_t{1} << 31;
// This limit is for both directions. It holds PostgreSQL's longest token.
inline constexpr std::size_t largest_login_message = 64 << 10;

struct Error {
  std::string_view code;
  std::string message;
  std::string hint;
  std::string_view routine;
};

void write_error(Buffer& output, const Error& error);
void write_fatal(Buffer& output, const Error& error);
std::string fatal_response(const Error& error);
void write_ready(Buffer& output, char status);

// One field of an ErrorResponse, such as 'C' for the SQLSTATE.
std::string_view error_field(std::string_view body, char field);

// Whether this is an error after which the server closes the connection.
bool is_fatal(const Message& message);

// Whether this is AuthenticationOk.
bool is_admission(const Message& message);

// The values of a DataRow.
std::vector<std::optional<std::string_view>> read_values(std::string_view body);
// Likewise, but NULL reads as empty.
std::vector<std::string_view> read_row(std::string_view body);

std::vector<Oid> read_parameter_types(std::string_view body);

// A Field is a column of a RowDescription, without its name and format.
struct Field {
  Oid table = 0;
  std::int16_t number = 0;
  Oid type = 0;
  std::int16_t size = 0;
  std::int32_t modifier = -1;
};

std::vector<Field> read_fields(std::string_view body);

// The names and types in a RowDescription: what a prepared statement's result must keep.
std::string result_type(std::string_view body);

// Whether a request of that type can get a reply of this one. Notices and errors suit all.
bool suits(char request_type, char reply_type);

// Whether a reply of this type is the last that a successful request of that type gets.
bool completes(char request_type, char reply_type);

}  // namespace cbc::wire
