#include "cbc-core/session/prepared.hpp"

#include "cbc-core/cache/digest.hpp"
#include "cbc-core/wire/backend.hpp"

namespace cbc::session {
namespace {

constexpr std::size_t prepared_bytes_per_shard = 1 << 20;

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
    shard.bytes -= cost(*old);
    shard.by_key.erase(old);
  }
  shard.bytes += cost(entry);
  while (shard.bytes > prepared_bytes_per_shard) {
    shard.bytes -= cost(*shard.by_key.begin());
    shard.by_key.erase(shard.by_key.begin());
  }
  shard.by_key.insert(std::move(entry));
}

}  // namespace cbc::session
