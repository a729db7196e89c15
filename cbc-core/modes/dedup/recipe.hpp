#pragma once

#include "cbc-core/modes/dedup/fragment_store.hpp"
#include "cbc-core/modes/dedup/splitter.hpp"
#include "cbc-core/modes/dedup/statistics.hpp"

// A recipe says how to put a piece together: from bytes, and from digests of what the edge holds. The list of
// a piece's fragments is itself held like a fragment, so that a piece seen before costs one digest.
namespace cbc::dedup {

// An Encoder writes recipes at the origin. It mirrors the edge's store by digests, to know what it may name.
class Encoder {
 public:
  explicit Encoder(const link::RelayTerms& terms);

  struct Recipe {
    std::string_view bytes;  // Until the next call.
    bool relies_on_store = false;
  };

  Recipe encode(const Piece& piece);
  // This recipe follows a wrong guess. It names nothing, and mends the edge's store.
  std::string_view spell_out(const Piece& piece);

  void forget() { mirror_.clear(); }

 private:
  struct Fragment {
    std::string_view bytes;
    std::optional<Digest> digest;  // None for what is too small to be worth one.
  };

  void survey(const Piece& piece);
  bool write_by_fragments(bool may_name);

  bool stores_;
  Hasher hash_;
  FragmentStore mirror_;
  std::vector<Fragment> fragments_;
  std::string list_;
  std::optional<Digest> whole_;
  std::string recipe_;
};

// A Decoder follows recipes at the edge, and uses its store just as the Encoder has used the mirror.
class Decoder {
 public:
  enum class Outcome { complete, lacking, malformed };

  Decoder(const link::RelayTerms& terms, Statistics& statistics);

  // Appends the piece if it is complete. Each recipe must come here, in the link's order.
  Outcome decode(std::string_view recipe, std::size_t size, std::string& output);

  void forget() { store_.clear(); }
  std::size_t stored_bytes() const { return store_.charged(); }

 private:
  Outcome follow(std::string_view recipe, bool is_stored_list, std::string& output);

  bool stores_;
  Statistics& statistics_;
  Hasher hash_;
  FragmentStore store_;
  std::string list_;
};

}  // namespace cbc::dedup
