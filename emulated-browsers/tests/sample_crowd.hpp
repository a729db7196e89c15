#pragma once

#include "emulated-browsers/crowd.hpp"

namespace cbc::browsers {

inline Crowd sample_crowd(const std::string& mix, std::uint64_t seed = 1,
                          std::chrono::microseconds think = std::chrono::seconds{7}) {
  return Crowd{{.data_root = CBC_SOURCE_DIR,
                .workload = "rubbos",
                .data = "small",
                .mix = mix,
                .think = think,
                .seed = seed}};
}

// Lets a browser go wherever its graph leads.
inline constexpr std::string_view page_with_every_link = R"(
 href="/BrowseStoriesInCategory?category=4" href="/ViewStory?story=1" href="/ViewStory?story=2"
 href="/PostComment?story=1&amp;parent=0" action="/StoreComment?story=1" href="/ViewComment?story=1"
 href="/ModerateComment?comment=9" action="/StoreModerateLog?comment=9"
 action="/AcceptStory?submission=3" action="/RejectStory?submission=3")";

}  // namespace cbc::browsers
