#pragma once

#include <array>
#include <map>
#include <mutex>
#include <unordered_map>
#include <utility>

#include "cbc-core/cache/store.hpp"
#include "cbc-core/session/client_memory.hpp"
#include "cbc-core/session/settings.hpp"

namespace cbc::session {

// A Prepared is what the origin made of a Parse. It never changes, so sessions share it.
struct Prepared {
  // `description` is the ParameterDescription, then the RowDescription or NoData.
  static std::shared_ptr<const Prepared> make(std::shared_ptr<const cache::Query> query,
                                              const Settings* settings, std::string description);

  std::shared_ptr<const cache::Query> query;
  std::string fingerprint;  // Of the settings at the time. Empty if they were unknown.
  std::string of_constants;
  std::string description;
  std::vector<sql::Oid> parameter_types;
  std::string result_type;
  // A digest of the text, what its names meant, the fingerprint and the description. As part of an entry's
  // key, it keeps statements that were prepared before and after some DDL from sharing results.
  std::string identity;
};

// The PreparedTable has the Parses that succeeded lately, so that the next one like them needs no trip.
// Thread-safe.
class PreparedTable {
 public:
  std::shared_ptr<const Prepared> find(std::string_view key);
  void remember(std::string key, std::shared_ptr<const Prepared> prepared);

  // Grows whenever a key is forgotten, or comes to mean something else.
  std::uint64_t revision() const { return revision_; }

 private:
  struct alignas(64) Shard {
    std::mutex mutex;
    std::unordered_map<std::string, std::shared_ptr<const Prepared>, cache::KeyHash, std::equal_to<>> by_key;
    std::size_t bytes = 0;
  };

  Shard& shard_of(std::string_view key) { return shards_[(cache::KeyHash{}(key) >> 32) % shards_.size()]; }

  std::array<Shard, 16> shards_;
  std::atomic<std::uint64_t> revision_ = 0;
};

// A PreparedMemo has one thread's latest finds. Without it, all threads would meet at the lock of a popular
// statement.
class PreparedMemo {
 public:
  explicit PreparedMemo(PreparedTable& table) : table_{table} {}

  std::shared_ptr<const Prepared> find(std::string_view key);

 private:
  struct Find {
    std::string key;
    std::shared_ptr<const Prepared> prepared;
    std::uint64_t revision = 0;
  };

  PreparedTable& table_;
  std::array<Find, 256> finds_;
};

// A Statement is a prepared statement of one client.
struct Statement {
  std::string sql;
  std::shared_ptr<const cache::Query> query;
  std::shared_ptr<const Prepared> prepared;  // Null if the edge cannot answer for it.
  std::vector<sql::Oid> declared_types;
  bool is_deferred = false;  // Its Parse was answered here or by another backend, and the client's lacks it.
  TimePoint deferred_at;
  bool is_described = false;  // While it was deferred, the client got its description or its rows.
  bool is_outdated = false;   // Parsed late, it no longer had the shape of the client's own Parse.
  bool has_stand_in = false;  // The backend may have an empty statement under its name.
  bool raises_notice = false;
};

// Statements has the statements as the client knows them, and what the origin must be told to catch up.
class Statements {
 public:
  std::shared_ptr<Statement> find(std::string_view name) const;
  const Statement* peek(std::string_view name) const;

  // These say what the origin has done.
  void put(std::string name, std::shared_ptr<Statement> statement);
  // The origin has one of this name that the edge has no room for, and will only forward.
  void put_untracked(std::string_view name);
  void erase(std::string_view name);
  void apply(const sql::PreparedChange& change);
  // The origin has no others that came by a Parse.
  void keep_only(std::vector<std::string> names);
  // SQL that we could not read has changed them.
  void distrust();

  // These say what the edge has done in the origin's place.
  bool may_defer_another() const { return !is_distrusted_ && unsent_.size() < most_unsent; }
  void defer(std::string_view name, std::string_view sql, std::shared_ptr<const Prepared> prepared,
             bool is_described, TimePoint now);
  void close(std::string_view name);
  void close_all();
  // The client has moved to a backend that has none. Each is parsed there when it is next used.
  void leave_behind(TimePoint now);

  // Whether one that has a name has constants that the settings decide how to read.
  bool have_constants() const;
  std::vector<std::string> deferred_names() const;
  bool has_left_behind() const { return has_left_behind_; }
  bool are_all_known() const { return !is_distrusted_; }

  // Named statements that were deferred, and names that were closed, since the last call.
  std::vector<std::string> take_unsent() { return std::exchange(unsent_, {}); }
  // Each is parsed only when it is next used.
  void put_off_unsent() { has_left_behind_ |= !take_unsent().empty(); }
  std::vector<std::string> take_closed() { return std::exchange(closed_, {}); }

  // What they take beyond the session's own allowance.
  std::size_t shared_bytes() const { return bytes_ - std::min(bytes_, own_bytes); }
  bool has_room_for(std::string_view sql, const ClientMemory& memory) const {
    return bytes_ + bytes_of(sql) <= own_bytes || memory.is_half_free();
  }

 private:
  using Table = std::map<std::string, std::shared_ptr<Statement>, std::less<>>;

  static constexpr std::size_t most_unsent = 1000;
  static constexpr std::size_t own_bytes = 128 << 10;

  // Its text is also kept without comments, and as literals.
  static std::size_t bytes_of(std::string_view sql) { return 400 + 3 * sql.size(); }
  Table::iterator erase(Table::iterator place);

  Table table_;
  std::size_t bytes_ = 0;
  std::vector<std::string> unsent_;
  std::vector<std::string> closed_;
  bool is_distrusted_ = false;
  bool has_left_behind_ = false;
};

}  // namespace cbc::session
