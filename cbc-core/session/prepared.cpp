#include "cbc-core/session/prepared.hpp"

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::session {
namespace {

constexpr std::size_t prepared_bytes_per_shard = 1 << 20;
constexpr std::size_t longest_key_in_memo = 8 << 10;

}  // namespace

std::shared_ptr<const Prepared> Prepared::make(std::shared_ptr<const cache::Query> query,
                                               std::string fingerprint, std::string description) {
  using cache::sha256;
  Prepared prepared{std::move(query), std::move(fingerprint), std::move(description)};
  const auto parameters =
      std::get<wire::Message>(wire::next_message(prepared.description, wire::largest_reply));
  const wire::Message rows{std::string_view{prepared.description}.substr(parameters.bytes.size())};
  prepared.parameter_types = wire::read_parameter_types(parameters.body());
  prepared.result_type = wire::result_type(rows.body());
  prepared.identity =
      sha256(sha256(prepared.query->bare_text) + sha256(prepared.query->verdict().resolution) +
             sha256(prepared.fingerprint) + prepared.description);
  return std::make_shared<const Prepared>(std::move(prepared));
}

std::shared_ptr<const Prepared> PreparedTable::find(std::string_view key) {
  Shard& shard = shard_of(key);
  const std::lock_guard lock{shard.mutex};
  const auto found = shard.by_key.find(key);
  return found == shard.by_key.end() || found->second->query->of->retired ? nullptr : found->second;
}

// A full shard forgets whichever come first: a forgotten Parse costs one trip.
void PreparedTable::remember(std::string key, std::shared_ptr<const Prepared> prepared) {
  const auto cost = [](const auto& entry) {
    return 400 + 3 * entry.first.size() + 2 * entry.second->description.size();
  };
  std::pair entry{std::move(key), std::move(prepared)};
  if (cost(entry) > prepared_bytes_per_shard / 2) return;
  Shard& shard = shard_of(entry.first);
  const std::lock_guard lock{shard.mutex};
  if (const auto old = shard.by_key.find(entry.first); old != shard.by_key.end()) {
    if (old->second->identity != entry.second->identity) ++revision_;
    shard.bytes -= cost(*old);
    shard.by_key.erase(old);
  }
  shard.bytes += cost(entry);
  while (shard.bytes > prepared_bytes_per_shard) {
    shard.bytes -= cost(*shard.by_key.begin());
    shard.by_key.erase(shard.by_key.begin());
    ++revision_;
  }
  shard.by_key.insert(std::move(entry));
}

std::shared_ptr<const Prepared> PreparedMemo::find(std::string_view key) {
  Find& known = finds_[cache::KeyHash{}(key) % finds_.size()];
  const std::uint64_t revision = table_.revision();
  if (known.prepared && known.revision == revision && known.key == key && !known.prepared->query->of->retired)
    return known.prepared;
  auto found = table_.find(key);
  if (found && key.size() <= longest_key_in_memo) {
    known.key = key;
    known.prepared = found;
    known.revision = revision;
  }
  return found;
}

}  // namespace cbc::session
