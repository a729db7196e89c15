#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "cbc-core/cache/template.hpp"

namespace cbc::cache {

struct Entry;

// An entry's place in the list of all those with one tag.
struct TagLink {
  Tag tag = 0;
  Entry* entry = nullptr;
  TagLink* previous = nullptr;
  TagLink* next = nullptr;
};

// One result. Its links, key and reply follow it in the same allocation.
struct Entry {
  std::span<TagLink> links() { return {reinterpret_cast<TagLink*>(this + 1), link_count}; }
  char* text() { return reinterpret_cast<char*>(links().data() + link_count); }
  std::string_view key() { return {text(), key_size}; }
  std::string_view reply() { return {text() + key_size, reply_size}; }
  bool is_current() const { return !of->retired && of->generation() == generation; }

  std::shared_ptr<const Template> of;
  std::uint64_t generation = 0;
  std::uint32_t link_count = 0;
  std::uint32_t key_size = 0;
  std::uint32_t reply_size = 0;

  // For the replacement policy.
  Entry* older = nullptr;
  Entry* newer = nullptr;
};

}  // namespace cbc::cache
