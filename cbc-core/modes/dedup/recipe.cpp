#include "cbc-core/modes/dedup/recipe.hpp"

#include <algorithm>

#include "cbc-core/modes/dedup/frames.hpp"

namespace cbc::dedup {
namespace {

// A step is one number, its kind in the low two bits and the size of its operand above, and then the operand.
enum class Step : std::uint8_t {
  plain,  // Bytes.
  fresh,  // Bytes to store.
  held,   // The digest of a fragment.
  whole,  // The digest of a list of plain and held steps. Alone in its recipe.
};

// Naming something takes 17 bytes, and may split a plain step in two.
constexpr std::size_t smallest_stored = 24;

void add_step(std::string& recipe, Step kind, std::string_view operand) {
  append_number(recipe, operand.size() << 2 | static_cast<std::size_t>(kind));
  recipe += operand;
}

void add_step(std::string& recipe, Step kind, const Digest& digest) {
  recipe += static_cast<char>(kind);
  recipe.append(digest.data(), digest.size());
}

Digest read_digest(wire::Reader& input) {
  Digest digest{};
  input.bytes(digest.size()).copy(digest.data(), digest.size());
  return digest;
}

}  // namespace

Encoder::Encoder(const link::RelayTerms& terms)
    : stores_{terms.chunking != link::Chunking::none},
      hash_{terms.salt},
      mirror_{terms.store_bytes, FragmentStore::Keeps::digests} {}

void Encoder::survey(const Piece& piece) {
  fragments_.clear();
  const char* next = piece.bytes.data();
  for (const std::size_t size : piece.fragment_sizes) {
    if (stores_ && size >= smallest_stored) {
      fragments_.push_back({{next, size}, hash_({next, size})});
    } else if (!fragments_.empty() && !fragments_.back().digest) {
      std::string_view& run = fragments_.back().bytes;
      run = {run.data(), run.size() + size};
    } else {
      fragments_.push_back({{next, size}});
    }
    next += size;
  }
  list_.clear();
  whole_.reset();
  if (!stores_) return;
  for (const auto& [bytes, digest] : fragments_)
    digest ? add_step(list_, Step::held, *digest) : add_step(list_, Step::plain, bytes);
  if (list_.size() >= smallest_stored) whole_ = hash_(list_);
}

Encoder::Recipe Encoder::encode(const Piece& piece) {
  survey(piece);
  const auto is_held = [this](const Fragment& part) {
    return !part.digest || mirror_.contains(*part.digest);
  };
  if (!whole_ || !mirror_.contains(*whole_) || !std::all_of(fragments_.begin(), fragments_.end(), is_held)) {
    const bool names_any = write_by_fragments(true);
    return {recipe_, names_any};
  }
  mirror_.use(*whole_);
  for (const Fragment& part : fragments_) {
    if (part.digest) mirror_.use(*part.digest);
  }
  recipe_.clear();
  add_step(recipe_, Step::whole, *whole_);
  return {recipe_, true};
}

std::string_view Encoder::spell_out(const Piece& piece) {
  survey(piece);
  write_by_fragments(false);
  return recipe_;
}

bool Encoder::write_by_fragments(bool may_name) {
  bool names_any = false;
  recipe_.clear();
  for (const auto& [bytes, digest] : fragments_) {
    if (!digest) {
      add_step(recipe_, Step::plain, bytes);
    } else if (may_name && mirror_.use(*digest)) {
      add_step(recipe_, Step::held, *digest);
      names_any = true;
    } else {
      add_step(recipe_, Step::fresh, bytes);
      mirror_.add(*digest, bytes);
    }
  }
  if (whole_) mirror_.add(*whole_, list_);
  return names_any;
}

Decoder::Decoder(const link::RelayTerms& terms, Statistics& statistics)
    : stores_{terms.chunking != link::Chunking::none},
      statistics_{statistics},
      hash_{terms.salt},
      store_{terms.store_bytes, FragmentStore::Keeps::bytes} {}

Decoder::Outcome Decoder::decode(std::string_view recipe, std::size_t size, std::string& output) {
  const std::size_t start = output.size();
  Outcome outcome = Outcome::lacking;
  if (recipe.size() == 1 + sizeof(Digest) && recipe.front() == static_cast<char>(Step::whole)) {
    wire::Reader operand{recipe.substr(1)};
    if (const auto list = store_.use(read_digest(operand))) outcome = follow(*list, true, output);
    statistics_.whole_hits += outcome == Outcome::complete;
  } else {
    outcome = follow(recipe, false, output);
    if (stores_ && list_.size() >= smallest_stored) store_.add(hash_(list_), list_);
  }
  if (outcome == Outcome::complete && output.size() - start != size) outcome = Outcome::malformed;
  if (outcome != Outcome::complete) output.resize(start);
  return outcome;
}

// It goes on past what is lacking, to keep in step with the mirror.
Decoder::Outcome Decoder::follow(std::string_view recipe, bool is_stored_list, std::string& output) {
  const std::size_t most = output.size() + largest_piece;
  Outcome outcome = Outcome::complete;
  list_.clear();
  for (wire::Reader steps{recipe}; !steps.finished();) {
    const std::uint64_t header = read_number(steps);
    const auto kind = static_cast<Step>(header & 3);
    const std::string_view bytes = steps.bytes(header >> 2);
    output += bytes;
    if (kind == Step::plain) {
      add_step(list_, Step::plain, bytes);
    } else if (kind == Step::fresh && !is_stored_list) {
      const Digest digest = hash_(bytes);
      store_.add(digest, bytes);
      add_step(list_, Step::held, digest);
    } else if (header == static_cast<std::uint64_t>(Step::held)) {
      const Digest digest = read_digest(steps);
      const auto fragment = store_.use(digest);
      output += fragment.value_or("");
      if (!fragment) outcome = Outcome::lacking;
      statistics_.fragment_hits += fragment && !is_stored_list;
      add_step(list_, Step::held, digest);
    } else {
      return Outcome::malformed;
    }
    if (!steps.ok() || output.size() > most) return Outcome::malformed;
  }
  return outcome;
}

}  // namespace cbc::dedup
