#include "cbc-core/cache/tiers.hpp"

#include <cstring>

namespace cbc::cache {
namespace {

ResultFiles::Receipt receipt_in(Entry& entry) {
  ResultFiles::Receipt receipt;
  std::memcpy(&receipt, entry.reply().data(), sizeof receipt);
  return receipt;
}

// The key stays in memory, but is charged here so that the disk's limit bounds that memory too.
std::size_t disk_charge(const Entry& entry) {
  constexpr std::size_t block = 4096;
  return (entry.charge + block - 1) / block * block;
}

}  // namespace

Tiers::Tiers(const Policy& policy, ResultFiles* files)
    : files_{files}, memory_{{}, policy, [this](Entry& entry, Fate fate) {
                               if (disk_ && fate == Fate::evicted) spill(entry);
                             }} {
  if (files_)
    disk_.emplace(Limits{}, policy, [this](Entry& entry, Fate) { files_->remove(receipt_in(entry)); });
}

void Tiers::spill(Entry& entry) {
  const auto receipt = files_->write(entry.reply());
  if (!receipt) return;
  const std::string_view bytes{reinterpret_cast<const char*>(&*receipt), sizeof *receipt};
  const TemplateGroup& group = *entry.group;
  if (!disk_->insert({entry.key(), bytes, group.of, group.generation, entry.tags(), disk_charge(entry)}))
    files_->remove(*receipt);
}

Entry* Tiers::bring_back(std::string_view key) {
  Entry* const entry = disk_->find(key);
  if (!entry) return nullptr;
  const auto reply = files_->read(receipt_in(*entry));
  const TemplateGroup group = *entry->group;
  const std::vector<Tag> tags = entry->tags();
  disk_->withdraw(key);
  if (!reply) return nullptr;
  Entry* const back = memory_.insert({key, *reply, group.of, group.generation, tags,
                                      Store::charge(key.size() + reply->size(), tags.size())});
  disk_hits_ += back != nullptr;
  return back;
}

void Tiers::insert(const Result& result) {
  if (disk_) disk_->withdraw(result.key);
  memory_.insert(result);
}

void Tiers::drop(Tag tag) {
  memory_.drop(tag);
  if (disk_) disk_->drop(tag);
}

void Tiers::clear() {
  memory_.clear();
  if (disk_) disk_->clear();
}

void Tiers::set_limits(Limits memory, Limits disk) {
  if (disk_) disk_->set_limits(disk);
  memory_.set_limits(memory);
}

}  // namespace cbc::cache
