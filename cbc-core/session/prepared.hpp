#pragma once

#include <array>
#include <mutex>
#include <unordered_map>

#include "cbc-core/cache/store.hpp"

namespace cbc::session {

// What the origin made of a Parse.
struct Prepared {
  // `description` is the ParameterDescription, then the RowDescription or NoData.
  static std::shared_ptr<const Prepared> make(std::shared_ptr<const cache::Query> query,
                                              std::string fingerprint, std::string description);

  std::shared_ptr<const cache::Query> query;
  std::string fingerprint;  // Of the settings at the time. Empty if they were unknown.
  std::string description;
  std::vector<sql::Oid> parameter_types;
  std::string result_type;
  // A digest of the text, what its names meant, the fingerprint and the description. As part of an entry's
  // key, it keeps statements that were prepared before and after some DDL from sharing results.
  std::string identity;
};

// The Parses that succeeded lately, so that the next one like them needs no trip. Thread-safe.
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

// One thread's latest finds. Without it, all threads would meet at the lock of a popular statement.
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

}  // namespace cbc::session
