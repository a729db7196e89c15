#pragma once

#include <map>

#include "cbc-core/wire/backend.hpp"

namespace cbc::fuzz {

// The one row of a scripted database holds the number of UPDATEs that have committed.
struct ScriptedData {
  int value = 0;
  std::uint64_t ended = 1;
};

// A ScriptedServer is one backend of a database that follows PostgreSQL's protocol, with its statements,
// portals, transactions and rules for errors. It parses no SQL: a few words in a text choose the reply.
class ScriptedServer {
 public:
  explicit ScriptedServer(ScriptedData& data) : data_{data} {}

  // Answers each whole message in `received`.
  void answer();

  wire::Buffer received;
  wire::Buffer sent;
  std::string types;                // It has the type of each message that was received.
  std::size_t fails_at = SIZE_MAX;  // The message at this place in `types` draws an error.
  std::string time_zone = "UTC";

 private:
  void answer(const wire::Message& request);
  void describe(const wire::Target& target);
  void call(wire::Oid function);
  void run(const std::string& sql, bool describes);
  void write_rows(const std::string& sql);
  std::string snapshot() const;
  void fail(std::string_view code);
  void end_transaction(bool commits);
  void write_ready();

  ScriptedData& data_;
  std::map<std::string, std::string, std::less<>> statements_, portals_;
  int updates_ = 0;
  char status_ = wire::status::idle;
  bool is_skipping_ = false;
};

}  // namespace cbc::fuzz
