#pragma once

#include "testbed/sites/rubbos/comment_reader.hpp"
#include "testbed/sites/rubbos/markup.hpp"
#include "testbed/sites/rubbos/sql.hpp"
#include "testbed/sites/site.hpp"

// RUBBoS's 24 interactions, with the queries of its PHP version: one statement at a time, no transactions,
// and one look-up per nickname shown. A row may be missing at any point, because another request has
// deleted it or a replica does not have it yet; that is never an error. The other variants reword the
// statements (servlet_sql.hpp) and read comments in their own way (comment_reader.hpp).
namespace cbc::sites::rubbos {

struct Account {
  int id = 0;
  bool is_author = false;
};

// account_pages.cpp
// Costs a query, unless the row was joined to its writer.
Task<std::string> writer_of(Visit& visit, Row row);
// By the form's nickname and password. The anonymous user, if they match nobody.
Task<Account> log_in(Visit& visit);
Task<> registration_form(Visit& visit);
Task<> register_user(Visit& visit);
Task<> author_login(Visit& visit);
Task<> author_task(Visit& visit);

// list_pages.cpp
Task<> stories_of_the_day(Visit& visit);
Task<> browse(Visit& visit);
Task<> browse_categories(Visit& visit);
Task<> browse_stories_in_category(Visit& visit);
Task<> older_stories(Visit& visit);
Task<> search_form(Visit& visit);
Task<> search_in_stories(Visit& visit);
Task<> search_in_comments(Visit& visit);
Task<> search_in_users(Visit& visit);

// comment_pages.cpp
Task<> view_story(Visit& visit, Variant variant);
Task<> view_comment(Visit& visit, Variant variant);
Task<> post_comment(Visit& visit);
Task<> store_comment(Visit& visit);
Task<> moderate_comment(Visit& visit);
Task<> store_moderate_log(Visit& visit);

// submission_pages.cpp
Task<> submit_story(Visit& visit);
Task<> store_story(Visit& visit);
Task<> review_stories(Visit& visit);
Task<> accept_story(Visit& visit);
Task<> reject_story(Visit& visit);

}  // namespace cbc::sites::rubbos
