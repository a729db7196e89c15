#include "testbed/sites/rubis/site.hpp"

#include "emulated-browsers/rubis/population.hpp"
#include "support/named.hpp"
#include "testbed/sites/rubis/generator.hpp"
#include "testbed/sites/rubis/pages.hpp"
#include "testbed/sites/rubis/schema.hpp"

namespace cbc::sites::rubis {
namespace {

constexpr std::array<Route, 27> auction_routes{{
    {"Home", "Welcome", home},
    {"Register", "Register", registration_form},
    {"RegisterUser", "Your account", register_user, Method::post},
    {"Browse", "Browse", browse},
    {"BrowseCategories", "Categories", browse_categories},
    {"SearchItemsInCategory", "Items in a category", search_items_in_category},
    {"BrowseRegions", "Regions", browse_regions},
    {"BrowseCategoriesInRegion", "Categories in a region", browse_categories_in_region},
    {"SearchItemsInRegion", "Items in a region", search_items_in_region},
    {"ViewItem", "Item", view_item},
    {"ViewUserInfo", "User", view_user_info},
    {"ViewBidHistory", "Bids", view_bid_history},
    {"BuyNowAuth", "Log in to buy", buy_now_auth},
    {"BuyNow", "Buy now", buy_now, Method::post},
    {"StoreBuyNow", "Your purchase", store_buy_now, Method::post},
    {"PutBidAuth", "Log in to bid", put_bid_auth},
    {"PutBid", "Bid", put_bid, Method::post},
    {"StoreBid", "Your bid", store_bid, Method::post},
    {"PutCommentAuth", "Log in to comment", put_comment_auth},
    {"PutComment", "Leave a comment", put_comment, Method::post},
    {"StoreComment", "Your comment", store_comment, Method::post},
    {"Sell", "Log in to sell", [](Visit& visit) { return login_form(visit, "/SelectCategoryToSellItem"); }},
    {"SelectCategoryToSellItem", "Choose a category", select_category_to_sell_item, Method::post},
    {"SellItemForm", "Sell an item", sell_item_form},
    {"RegisterItem", "Your item", register_item, Method::post},
    {"AboutMeAuth", "Log in", [](Visit& visit) { return login_form(visit, "/AboutMe"); }},
    {"AboutMe", "About me", about_me, Method::post},
}};

}  // namespace

Site site() {
  return {.name = "rubis",
          .routes = {auction_routes.begin(), auction_routes.end()},
          .header = markup::header,
          .footer = markup::footer,
          .statements = sql().all,
          .data_sizes = names_in(browsers::rubis::populations),
          .generate = generate,
          .invariants = invariants};
}

}  // namespace cbc::sites::rubis
