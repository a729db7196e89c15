#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "cbc-core/cache/template.hpp"

namespace cbc::cache {

struct Entry;

// A TemplateGroup is one store's entries of one template and generation. They all turn void together.
struct TemplateGroup {
  bool is_current() const { return !of->retired && of->generation() == generation; }

  std::shared_ptr<const Template> of;
  std::uint64_t generation = 0;
  Entry* first = nullptr;
  std::size_t slot = 0;  // Among the store's groups.
};

// A TagLink is an entry's place in the list of all those with one tag.
struct TagLink {
  std::size_t hash() const { return tag; }

  Tag tag = 0;
  Entry* entry = nullptr;
  TagLink* previous = nullptr;
  TagLink* next = nullptr;
  TagLink* next_in_bucket = nullptr;  // Of the list's first.
};

// An Entry is one stored result. Its links, key and reply follow it in memory. The store may move it.
struct Entry {
  struct InQueue {
    Entry* older;
    Entry* newer;
  };

  struct InRanking {
    double rank;
    std::uint64_t used_at;
    std::uint32_t slot;
    std::uint32_t uses;
  };

  static std::size_t footprint(std::size_t key_and_reply, std::size_t tag_count) {
    return sizeof(Entry) + tag_count * sizeof(TagLink) + (key_and_reply + 7) / 8 * 8;
  }

  std::size_t footprint() const { return footprint(std::size_t{key_size} + reply_size, link_count); }
  std::size_t hash() const { return key_hash; }
  std::span<TagLink> links() { return {reinterpret_cast<TagLink*>(this + 1), link_count}; }
  char* text() { return reinterpret_cast<char*>(links().data() + link_count); }
  std::string_view key() { return {text(), key_size}; }
  std::string_view reply() { return {text() + key_size, reply_size}; }
  const Template& of() const { return *group->of; }

  std::vector<Tag> tags() {
    std::vector<Tag> all;
    for (const TagLink& link : links()) all.push_back(link.tag);
    return all;
  }

  TemplateGroup* group = nullptr;  // Null once it has left.
  std::uint32_t link_count = 0;
  std::uint32_t key_size = 0;
  std::uint32_t reply_size = 0;
  std::uint32_t charge = 0;  // The bytes that it counts for.
  std::uint32_t key_hash = 0;
  std::uint32_t segment = 0;
  Entry* next_in_bucket = nullptr;
  Entry* previous_in_group = nullptr;
  Entry* next_in_group = nullptr;

  // The replacement policy uses one of these.
  union {
    InQueue queued{};
    InRanking ranked;
  };
};

}  // namespace cbc::cache
