#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "cbc-core/cache/change.hpp"

// This reads the lines of PostgreSQL's test_decoding plug-in. It is used rather than pgoutput because it
// needs no publication: a published table that loses its key makes the application's own UPDATEs fail.
namespace cbc::origin {

// A StreamMessage is a line and the place of its WAL record, or else says how far the server has decoded.
struct StreamMessage {
  cache::Position at = 0;
  std::optional<std::string_view> line;  // It lasts until the next message is taken.
};

struct Datum {
  using Kind = cache::RowImage::Field::Kind;

  std::string column;
  Kind kind = Kind::value;
  std::string text;
};

using Tuple = std::vector<Datum>;
using TableName = std::pair<std::string, std::string>;

struct RowEvent {
  enum class Kind { insert, update, remove, truncate };

  Kind kind = Kind::insert;
  std::vector<TableName> tables;   // Several only for TRUNCATE.
  std::optional<Tuple> old_tuple;  // Without its NULLs.
  std::optional<Tuple> new_tuple;
};

struct BeginEvent {};

struct CommitEvent {
  std::uint32_t xid = 0;
};

struct MessageEvent {
  bool is_ours = false;
};

using Event = std::variant<BeginEvent, CommitEvent, RowEvent, MessageEvent>;

// This is the prefix of the empty WAL messages with which the origin service forces a flush.
inline constexpr std::string_view flush_message_prefix = "cbc-proxy";

cache::Position parse_position(const std::string& lsn);
std::optional<Event> decode(std::string_view line);

// Keeps of an event only what can narrow an invalidation.
cache::Change change_of(const RowEvent& event, const sql::Relation& table);

// Returns nothing for a TRUNCATE, or if the row's key is not known. The event must fit the table.
std::optional<cache::RowImage> image_of(const RowEvent& event, const sql::Relation& table);

// Returns false if the event has a column that the catalog lacks.
bool fits(const RowEvent& event, const sql::Relation& table);

}  // namespace cbc::origin
