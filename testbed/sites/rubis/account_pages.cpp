#include "testbed/sites/rice/registration.hpp"
#include "testbed/sites/rubis/pages.hpp"

namespace cbc::sites::rubis {

Task<std::string> nickname_of(Visit& visit, int user) {
  const Rows users = co_await visit.database.query(sql().nickname, user);
  co_return std::string{users.empty() ? "a new user" : users[0]["nickname"]};
}

Task<int> log_in(Visit& visit) {
  const Rows users =
      co_await visit.database.query(sql().login, visit.form.text("nickname"), visit.form.text("password"));
  if (!users.empty()) co_return users[0].integer("id");
  visit.page.add(markup::sorry, "no user has that nickname and password");
  co_return 0;
}

Task<> login_form(Visit& visit, std::string action) {
  visit.page.add(markup::post_form, action);
  visit.page.add(markup::end_form, "Log in");
  co_return;
}

Task<bool> show_user(Visit& visit, int id) {
  const Rows users = co_await visit.database.query(sql().user, id);
  if (users.empty()) {
    visit.page.add(markup::sorry, no_such_user);
    co_return false;
  }
  rice::show_account(visit.page, users[0]);
  visit.page.add(markup::standing, users[0]["nickname"], users[0]["rating"]);
  co_return true;
}

Task<> show_comments_to(Visit& visit, int user) {
  visit.page.add(markup::heading, "Comments");
  co_await visit.database.query(sql().begin);
  const Rows comments = co_await visit.database.query(sql().comments_to, user);
  for (int i = 0; i < comments.size(); ++i) {
    const Row comment = comments[i];
    const std::string writer = co_await nickname_of(visit, comment.integer("from_user_id"));
    visit.page.add(markup::comment, comment["from_user_id"], writer, comment["rating"], comment["date"],
                   comment["comment"]);
  }
  co_await visit.database.query(sql().commit);
}

Task<> registration_form(Visit& visit) {
  visit.page.add(markup::post_form, "/RegisterUser");
  visit.page.add(markup::registration_fields);
  visit.page.add(markup::region_field);
  visit.page.add(markup::end_form, "Register");
  co_return;
}

Task<> register_user(Visit& visit) {
  const Rows regions = co_await visit.database.query(sql().region_named, visit.form.text("region"));
  if (regions.empty()) throw BadRequest{"there is no such region; choose one from /BrowseRegions"};
  co_await rice::register_account(visit, sql().user_named, sql().insert_user, regions[0].integer("id"));
}

Task<> view_user_info(Visit& visit) {
  const int user = visit.form.integer("user");
  const bool exists = co_await show_user(visit, user);
  if (exists) co_await show_comments_to(visit, user);
}

Task<> put_comment_auth(Visit& visit) {
  return login_form(
      visit, fmt::format("/PutComment?item={}&to={}", visit.form.integer("item"), visit.form.integer("to")));
}

Task<> put_comment(Visit& visit) {
  const int item = visit.form.integer("item"), to = visit.form.integer("to");
  const int user = co_await log_in(visit);
  if (user == 0) co_return;
  const Rows items = co_await visit.database.query(sql().item_name, item);
  if (items.empty()) co_return visit.page.add(markup::sorry, no_such_item);
  const std::string rated = co_await nickname_of(visit, to);
  visit.page.add(markup::comment_form, item, to, user, rated, items[0]["name"]);
  visit.page.add(markup::number_field, "Rating, from -5 to 5", "rating", 0);
  visit.page.add(markup::end_form, "Post");
}

Task<> store_comment(Visit& visit) {
  const Form& form = visit.form;
  const int user = form.integer("user"), to = form.integer("to"), item = form.integer("item");
  const int rating = form.integer("rating", -5, 5);
  const std::string& text = form.text("comment");
  co_await visit.database.query(sql().begin);
  const Rows rated = co_await visit.database.query(sql().user_rating, to);
  if (rated.empty()) {
    visit.page.add(markup::sorry, no_such_user);
  } else {
    co_await visit.database.query(sql().rate_user, to, rating);
    co_await visit.database.query(sql().insert_comment, user, to, item, rating, text);
    visit.page.add(markup::notice, "Your comment is posted.");
  }
  co_await visit.database.query(sql().commit);
}

}  // namespace cbc::sites::rubis
