#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cbc-core/cache/change.hpp"
#include "cbc-core/clock.hpp"

// What a templates file says.
namespace cbc::cache {

// A template's text without letter case, quotes, blanks, signs and placeholder numbers, for matching what
// users write.
std::string rule_text(std::string_view template_text);

// A Declared is one entry of the file: a write template, or the part that a read has in common with one.
struct Declared {
  // Edges with different files agree on it, because it comes from the text alone.
  Channel channel() const;
  // Edges that take different parameters for the key thus find no key in each other's reports.
  std::string key_column() const { return "value " + std::to_string(key.value_or(0) + 1); }
  bool operator==(const Declared&) const = default;

  std::string name;
  std::string sql;
  std::string rule_text;
  std::optional<std::size_t> key;  // Counted among its literals and parameters, from 0.
};

struct DeclaredRead : Declared {
  // The writes that invalidate the read, by their places in Declarations::writes.
  struct Conflicts {
    bool operator==(const Conflicts&) const = default;

    std::vector<std::size_t> with_all;
    std::vector<std::size_t> by_key;
  };

  bool operator==(const DeclaredRead&) const = default;

  std::optional<Conflicts> conflicts;  // Absent if they are to be derived.
  std::optional<Duration> tti;
  std::optional<std::size_t> max_upds;
  bool is_cached = true;
};

struct Declarations {
  const DeclaredRead* read(std::string_view rule_text) const;
  const Declared* write(std::string_view rule_text) const;
  bool operator==(const Declarations&) const = default;

  std::vector<DeclaredRead> reads;
  std::vector<Declared> writes;
};

}  // namespace cbc::cache
