#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// These messages pass between an on-demand edge and the registry. Each side sends its whole state every time,
// so that nothing depends on one message.
namespace cbc::link {

// CacheTerms holds a site's cache settings, which its rescuers take over.
struct CacheTerms {
  enum class Caching : std::uint8_t { by_load, always, never };

  std::uint64_t ttl_microseconds = 60'000'000;
  bool invalidates = false;
  Caching caching = Caching::by_load;

  bool operator==(const CacheTerms&) const = default;
};

// A Standing tells the registry how loaded an edge is, and whether it offers or wants rescue.
struct Standing {
  std::string site;  // Empty unless the edge offers rescue.
  std::uint32_t load_percent = 0;
  bool is_spare = false;  // Its load is below the lower threshold.
  bool is_overloaded = false;
  bool is_rescuing = false;  // It has taken over the terms.
  std::uint32_t wanted_rescuers = 0;
  CacheTerms terms;
};

struct Rescuer {
  std::string site;
  std::uint32_t load_percent = 0;
};

// An Assignment answers each Standing.
struct Assignment {
  std::vector<Rescuer> rescuers;
  std::optional<CacheTerms> terms;  // Of the site that this edge is to rescue.
};

// An address such as "http://host:8080" is fit to begin a Location header.
inline bool is_site_address(std::string_view text) {
  const std::size_t scheme = text.starts_with("http://") ? 7 : text.starts_with("https://") ? 8 : 0;
  const auto suits = [](unsigned char letter) {
    return std::isalnum(letter) || std::string_view{".-_:[]"}.find(letter) != std::string_view::npos;
  };
  return scheme > 0 && text.size() > scheme && text.size() < 300 &&
         std::all_of(text.begin() + scheme, text.end(), suits);
}

}  // namespace cbc::link
