#pragma once

#include <memory>

#include "cbc-core/modes/content-aware/containment/box.hpp"

namespace cbc::aware {

// Columns has a bit for each column of a local table.
using Columns = std::uint64_t;

inline Columns column_bit(std::size_t column) { return Columns{1} << column; }
inline bool includes(Columns all, Columns some) { return (some & ~all) == 0; }

// A Region is some columns of all the rows that satisfy a predicate.
struct Region {
  Boxes boxes;
  Columns columns = 0;
};

enum class CheckerKind { by_template, general };

// A Checker is the paper's query matcher: it proves that a region lies within the union of others. It may
// miss a proof, but never gives a false one. It is not thread-safe.
class Checker {
 public:
  using Regions = std::vector<const Region*>;

  static std::unique_ptr<Checker> make(CheckerKind kind);
  virtual ~Checker() = default;

  // A region must stay where and as it is until it is removed.
  virtual void add(const Region& region) = 0;
  virtual void remove(const Region& region) = 0;

  // Regions that have the columns and together contain the rows. Nothing if there are none, or if the
  // proof would take more than `most_steps`.
  virtual std::optional<Regions> cover(const Region& wanted) const = 0;

  static constexpr std::size_t most_steps = 4096;
};

}  // namespace cbc::aware
