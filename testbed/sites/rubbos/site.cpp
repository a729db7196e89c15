#include "testbed/sites/rubbos/site.hpp"

#include "emulated-browsers/rubbos/population.hpp"
#include "support/named.hpp"
#include "testbed/sites/rubbos/generator.hpp"
#include "testbed/sites/rubbos/pages.hpp"
#include "testbed/sites/rubbos/servlet_sql.hpp"

namespace cbc::sites::rubbos {
namespace {

template <Variant Queries>
constexpr std::array<Route, 24> board_routes{{
    {"StoriesOfTheDay", "Stories of the day", stories_of_the_day},
    {"Register", "Register", registration_form},
    {"RegisterUser", "Registration", register_user, Method::post},
    {"Browse", "Browse", browse},
    {"BrowseCategories", "Categories", browse_categories},
    {"BrowseStoriesInCategory", "Stories in a category", browse_stories_in_category},
    {"OlderStories", "Older stories", older_stories},
    {"ViewStory", "Story", [](Visit& visit) { return view_story(visit, Queries); }},
    {"PostComment", "Post a comment", post_comment},
    {"StoreComment", "Your comment", store_comment, Method::post},
    {"ViewComment", "Comments", [](Visit& visit) { return view_comment(visit, Queries); }},
    {"ModerateComment", "Moderate a comment", moderate_comment},
    {"StoreModerateLog", "Your vote", store_moderate_log, Method::post},
    {"SubmitStory", "Submit a story", submit_story},
    {"StoreStory", "Your story", store_story, Method::post},
    {"Search", "Search", search_form},
    {"SearchInStories", "Stories by title", search_in_stories},
    {"SearchInComments", "Comments by subject", search_in_comments},
    {"SearchInUsers", "Stories by writer", search_in_users},
    {"AuthorLogin", "Authors", author_login},
    {"AuthorTask", "Tasks for authors", author_task, Method::post},
    {"ReviewStories", "Submitted stories", review_stories},
    {"AcceptStory", "Accept a story", accept_story, Method::post},
    {"RejectStory", "Reject a story", reject_story, Method::post},
}};

template <Variant Queries>
Site board_site() {
  return {.name = "rubbos",
          .routes = {board_routes<Queries>.begin(), board_routes<Queries>.end()},
          .header = markup::header,
          .footer = markup::footer,
          .statements = Queries == Variant::php ? sql().all : servlet_sql().all,
          .data_sizes = names_in(browsers::rubbos::populations),
          .generate = generate};
}

constexpr std::array<SiteVariant, 3> board_variants{{
    {"php", board_site<Variant::php>},
    {"servlet", board_site<Variant::servlet>},
    {"filter", board_site<Variant::filter>},
}};

}  // namespace

Site site() {
  Site board = board_site<Variant::php>();
  board.variants = board_variants;
  return board;
}

}  // namespace cbc::sites::rubbos
