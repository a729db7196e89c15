#include "emulated-browsers/rubbos/visitor.hpp"

#include <fmt/format.h>

#include "emulated-browsers/links.hpp"
#include "emulated-browsers/rice_visitor.hpp"
#include "emulated-browsers/rubbos/population.hpp"
#include "support/named.hpp"

namespace cbc::browsers::rubbos {
namespace {

constexpr int longest_title = 99;
constexpr int longest_body = 1023;

class BoardVisitor final : public RiceVisitor {
 public:
  BoardVisitor(const Graph& graph, const Population& population, Random random);

  void begin_session() override {
    user_ = random_.between(1, is_author_ ? population_.authors() : population_.regular_users());
  }

  Wish request(StateId state, std::string_view page) override {
    const Interaction& interaction = interactions[state];
    const Click click{fmt::format("/{}", interaction.name), page, state == last_state_};
    last_state_ = state;
    return (this->*interaction.request)(click);
  }

  struct Interaction {
    std::string_view name;
    Wish (BoardVisitor::*request)(const Click&);
    bool for_authors = false;
  };
  // In the order of the original tables' rows.
  static const std::array<Interaction, 24> interactions;

 private:
  std::string login() const {
    return fmt::format("nickname={0}{1}&password=password{1}", is_author_ ? "author" : "user", user_);
  }

  std::string text(int longest) { return url_encoded(random_text(random_, random_.between(0, longest))); }

  Wish press(const Click& click) { return click.submit(random_, ""); }

  Wish register_user(const Click& click) {
    return Request{click.path, newcomer_form(newcomer_number(population_.users))};
  }

  Wish category(const Click& click) {
    if (const auto target = click.link(random_)) {
      category_ = link_field(*target, "category");
      return Request{*target};
    }
    return category_.empty() ? std::nullopt : Wish{{fmt::format("{}?category={}", click.path, category_)}};
  }

  int days_ago() {
    const int percent = random_.between(0, 99);
    if (percent < 20) return 1;
    if (percent < 70) return percent / 10;
    return percent < 96 ? 7 : random_.between(1, population_.days);
  }

  Wish older_stories(const Click& click) {
    if (const auto paging = click.repeats_state ? click.link(random_) : std::nullopt) return Request{*paging};
    return Request{fmt::format("{}?day={}", click.path, day_before_today(days_ago()))};
  }

  Wish story(const Click& click) {
    if (const auto target = click.link(random_)) story_link_ = *target;
    return story_link_.empty() ? std::nullopt : Wish{{story_link_}};
  }

  Wish store_comment(const Click& click) {
    const std::string subject = text(longest_title);
    return click.submit(random_, fmt::format("{}&subject={}&body={}", login(), subject, text(longest_body)));
  }

  // The original never draws +1. That is kept, since it sets how many votes write.
  Wish vote(const Click& click) {
    return click.submit(random_, fmt::format("{}&rating={}", login(), random_.between(-1, 0)));
  }

  Wish store_story(const Click& click) {
    const std::string title = text(longest_title);
    const std::string body = text(longest_body);
    return Request{click.path, fmt::format("{}&title={}&body={}&category={}", login(), title, body,
                                           random_.below(category_count))};
  }

  Wish search(const Click& click) {
    const auto paging = click.link(random_);
    return Request{
        fmt::format("{}?text={}&page={}", click.path, search_, paging ? link_field(*paging, "page") : "0")};
  }

  Wish search_stories(const Click& click) {
    search_ = random_word(random_);
    return search(click);
  }

  Wish search_comments(const Click& click) {
    if (!click.repeats_state) search_ = random_word(random_);
    return search(click);
  }

  Wish search_users(const Click& click) {
    if (!click.repeats_state)
      search_ = fmt::format("user{}", random_.between(1, population_.regular_users()));
    return search(click);
  }

  Wish author_task(const Click& click) { return Request{click.path, login()}; }

  const Population& population_;
  bool is_author_ = false;
  int user_ = 1;
  StateId last_state_ = home_state;
  std::string category_;
  std::string story_link_;
  std::string search_;
};

const std::array<BoardVisitor::Interaction, 24> BoardVisitor::interactions{{
    {"StoriesOfTheDay", &BoardVisitor::plain},
    {"Register", &BoardVisitor::plain},
    {"RegisterUser", &BoardVisitor::register_user},
    {"Browse", &BoardVisitor::plain},
    {"BrowseCategories", &BoardVisitor::plain},
    {"BrowseStoriesInCategory", &BoardVisitor::category},
    {"OlderStories", &BoardVisitor::older_stories},
    {"ViewStory", &BoardVisitor::story},
    {"PostComment", &BoardVisitor::follow},
    {"StoreComment", &BoardVisitor::store_comment},
    {"ViewComment", &BoardVisitor::follow},
    {"ModerateComment", &BoardVisitor::follow},
    {"StoreModerateLog", &BoardVisitor::vote, true},
    {"SubmitStory", &BoardVisitor::plain},
    {"StoreStory", &BoardVisitor::store_story},
    {"Search", &BoardVisitor::plain},
    {"SearchInStories", &BoardVisitor::search_stories},
    {"SearchInComments", &BoardVisitor::search_comments},
    {"SearchInUsers", &BoardVisitor::search_users},
    {"AuthorLogin", &BoardVisitor::plain},
    {"AuthorTask", &BoardVisitor::author_task, true},
    {"ReviewStories", &BoardVisitor::plain},
    {"AcceptStory", &BoardVisitor::press},
    {"RejectStory", &BoardVisitor::press},
}};

// Whoever follows a graph that logs in as an author is one.
BoardVisitor::BoardVisitor(const Graph& graph, const Population& population, Random random)
    : RiceVisitor{random}, population_{population} {
  for (StateId state = 0; state < interactions.size(); ++state) {
    if (interactions[state].for_authors && graph.can_reach(state)) is_author_ = true;
  }
}

std::unique_ptr<Visitor> make_board_visitor(const Graph& graph, std::string_view data_size, std::string_view,
                                            Random random) {
  return std::make_unique<BoardVisitor>(graph, find_named(populations, "data size", data_size), random);
}

}  // namespace

Workload workload() {
  return {.name = "rubbos",
          .interactions = names_in(BoardVisitor::interactions),
          .data_sizes = names_in(populations),
          .mixes = {{"default", "user.toml", "author.toml"},
                    {"users-only", "user.toml"},
                    {"authors-only", "author.toml"},
                    {"no-search", "user-no-search.toml"},
                    {"browse-only", "browse-only.toml"},
                    {"browse-only-no-search", "browse-only-no-search.toml"}},
          .make_visitor = make_board_visitor};
}

}  // namespace cbc::browsers::rubbos
