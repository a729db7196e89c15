#pragma once

#include "cbc-core/modes/content-aware/store/index.hpp"
#include "cbc-core/modes/content-aware/store/local_connection.hpp"

namespace cbc::aware {

// OtherVersion is thrown for a local database of another major version than the origin's. Each reads,
// compares and prints some values in its own way, so none can answer for another.
class OtherVersion : public DatabaseError {
 public:
  using DatabaseError::DatabaseError;
};

// A LocalSchema is an edge's own schema in the local database, which other edges and other data may share. It
// is held by an advisory lock of this connection, and whoever finds one that is no longer held drops it.
class LocalSchema {
 public:
  // Throws DatabaseError, also if the database cannot stand in for the origin.
  LocalSchema(const std::string& connection_string, const OriginTraits& origin,
              const std::atomic<bool>& stopping);

  LocalConnection& connection() { return connection_; }
  const std::shared_ptr<const SchemaAccess>& access() const { return access_; }

  // Says why not, if the table cannot be made.
  std::optional<std::string> make(const LocalTable& table);
  void drop(const LocalTable& table);
  // Analyses a table that has doubled, so that the planner's idea of it does not wait for autovacuum.
  void analyse_if_grown(const LocalTable& table, std::size_t rows_written);
  bool has(const LocalTable& table) const { return growth_.contains(table.name); }
  void remove();

 private:
  struct Growth {
    std::size_t rows_written = 0;
    std::size_t next_analysis = 200;
  };

  LocalConnection connection_;
  std::shared_ptr<const SchemaAccess> access_;
  std::map<std::string, Growth> growth_;
};

// A crash empties unlogged tables and ends every connection, so each new one asks. Throws DatabaseError.
void require_intact(LocalConnection& connection, const SchemaAccess& access);

}  // namespace cbc::aware
