#include "testbed/sites/rubbos/generator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "emulated-browsers/rubbos/population.hpp"
#include "support/named.hpp"
#include "testbed/sites/rubbos/schema.hpp"

namespace cbc::sites::rubbos {
namespace {

using namespace browsers;
using namespace browsers::rubbos;

constexpr Range stories_per_day{15, 25};
constexpr Range comment_ratings{-1, 5};
constexpr int waiting_submissions = 20;
constexpr int longest_title = 99;

struct PlannedStory {
  int id;
  int days_ago;
  int second;
  int comments;
};

class Generator {
 public:
  Generator(Loader& loader, const Population& population, Random random)
      : loader_{loader}, population_{population}, random_{random} {}

  void run() {
    loader_.execute(create_tables);
    loader_.copy("categories", [&] { write_categories(); });
    loader_.copy("users", [&] { write_users(); });
    const std::vector<PlannedStory> stories = plan_stories();
    const auto first_current = std::partition_point(stories.begin(), stories.end(), [&](const auto& story) {
      return story.days_ago > population_.current_days;
    });
    fill_shelf("old_", {stories.begin(), first_current});
    fill_shelf("", {first_current, stories.end()});
    loader_.copy("submissions", [&] {
      for (int id = 1; id <= waiting_submissions; ++id) write_story({.id = id, .second = id * 60});
    });
    loader_.execute(create_indexes);
    loader_.execute(advance_sequences);
  }

 private:
  int draw(Range range) { return random_.between(range.least, range.most); }
  int any_user() { return random_.between(1, population_.users); }
  std::string title() { return random_text(random_, random_.between(0, longest_title)); }

  // k units with a chance in proportion to 1/k, for k from 1 to 8.
  std::string body() {
    int units = random_.between(1, 8);
    while (random_.below(units) != 0) units = random_.between(1, 8);
    return random_text(random_, units * population_.body_unit);
  }

  void write_categories() {
    for (int id = 0; id < category_count; ++id) {
      loader_.row(id, dictionary_word(id * dictionary_size / category_count));
    }
  }

  void write_users() {
    const std::string joined = timestamp(population_.days + 1, 0);
    loader_.row(0, "Anonymous", "Visitor", "anonymous", "", "", 0, 0, joined);
    for (int id = 1; id <= population_.users; ++id) {
      const bool is_author = id > population_.regular_users();
      const int number = is_author ? id - population_.regular_users() : id;
      const std::string nickname = fmt::format("{}{}", is_author ? "author" : "user", number);
      const std::string_view first_name = random_word(random_);
      loader_.row(id, first_name, random_word(random_), nickname, fmt::format("password{}", number),
                  nickname + "@example.org", 0, is_author ? 1 : 0, joined);
    }
  }

  // Oldest first.
  std::vector<PlannedStory> plan_stories() {
    std::vector<PlannedStory> stories;
    for (int days_ago = population_.days; days_ago >= 1; --days_ago) {
      const int count = draw(stories_per_day);
      const int slot = seconds_per_day / count;
      for (int i = 0; i < count; ++i) {
        stories.push_back({static_cast<int>(stories.size()) + 1, days_ago,
                           draw({i * slot, (i + 1) * slot - 1}), draw(population_.comments_per_story)});
      }
    }
    fit_comment_total(stories);
    return stories;
  }

  // Every population's total lies within what its fewest and its most stories can hold, so this ends.
  void fit_comment_total(std::vector<PlannedStory>& stories) {
    int missing = population_.comments;
    for (const PlannedStory& story : stories) missing -= story.comments;
    const auto [least, most] = population_.comments_per_story;
    while (missing != 0) {
      int& count = stories[random_.below(stories.size())].comments;
      const int fitted = std::clamp(count + (missing > 0 ? 1 : -1), least, most);
      missing -= fitted - count;
      count = fitted;
    }
  }

  void fill_shelf(const std::string& prefix, std::span<const PlannedStory> stories) {
    loader_.copy(prefix + "stories", [&] {
      for (const PlannedStory& story : stories) write_story(story);
    });
    loader_.copy(prefix + "comments", [&] {
      for (const PlannedStory& story : stories) write_comments(story);
    });
    loader_.execute(fmt::format(create_shelf_indexes, prefix));
  }

  // Draws are made one by one, because the order in which arguments are evaluated differs by compiler.
  void write_story(const PlannedStory& story) {
    const std::string heading = title();
    const std::string text = body();
    const int writer = any_user();
    loader_.row(story.id, heading, text, timestamp(story.days_ago, story.second), writer,
                draw({0, category_count - 1}));
  }

  // A tree grows as the browsers would grow it: the story and each earlier comment are equally likely to
  // get the next reply. Place 0 is the story.
  void write_comments(const PlannedStory& story) {
    std::vector<int> parent(story.comments + 1);
    std::vector<int> replies(story.comments + 1);
    for (int place = 1; place <= story.comments; ++place) {
      parent[place] = draw({0, place - 1});
      ++replies[parent[place]];
    }
    const int gap = (seconds_per_day - 1 - story.second) / story.comments;
    for (int place = 1; place <= story.comments; ++place) {
      const int writer = any_user();
      const int rating = draw(comment_ratings);
      const std::string subject = title();
      loader_.row(comments_written_ + place, writer, story.id,
                  parent[place] == 0 ? 0 : comments_written_ + parent[place], replies[place], rating,
                  timestamp(story.days_ago, story.second + place * gap), subject, body());
    }
    comments_written_ += story.comments;
  }

  Loader& loader_;
  const Population& population_;
  Random random_;
  int comments_written_ = 0;
};

constexpr bool comments_always_fit(const Population& population) {
  return population.days * stories_per_day.most * population.comments_per_story.least <=
             population.comments &&
         population.days * stories_per_day.least * population.comments_per_story.most >= population.comments;
}
static_assert(std::all_of(populations.begin(), populations.end(), comments_always_fit));

}  // namespace

void generate(Loader& loader, std::string_view data_size, std::uint64_t seed) {
  Generator{loader, find_named(populations, "data size", data_size), Random{seed}}.run();
}

}  // namespace cbc::sites::rubbos
