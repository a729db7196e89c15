#pragma once

#include "testbed/sites/rice/markup.hpp"

// The site's HTML, as templates for Html::add. The emulated browsers follow its links and form actions.
namespace cbc::sites::rubis::markup {

using namespace rice::markup;

inline constexpr Template header = R"(<!DOCTYPE html>
<html lang="en">
<head><meta charset="utf-8"><title>RUBiS: {0}</title></head>
<body>
<nav><a href="/Home">Home</a> | <a href="/Register">Register</a> | <a href="/Browse">Browse</a> |
<a href="/Sell">Sell</a> | <a href="/AboutMeAuth">About me</a></nav>
<h1>{0}</h1>
)";
inline constexpr Template home = "<p>Browse the auctions, or register to bid, buy and sell.</p>\n";
inline constexpr Template heading = "<h3>{}</h3>\n";
inline constexpr Template number_field =
    R"(<p><label>{} <input name="{}" type="number" value="{}"></label></p>
)";

// Users

inline constexpr Template region_field = R"(<p><label>Region <input name="region" maxlength="25"></label></p>
)";
inline constexpr Template standing = "<p>{} has a rating of {}.</p>\n";
inline constexpr Template comment = R"(<section><h4><a href="/ViewUserInfo?user={}">{}</a> gave {} on {}</h4>
<p>{}</p></section>
)";
inline constexpr Template comment_form = R"(<form method="post"
 action="/StoreComment?item={}&amp;to={}&amp;user={}">
<p><label>Your comment on {}, about {} <textarea name="comment"></textarea></label></p>
)";
inline constexpr Template dealing = R"(<p><a href="/ViewItem?item={0}">{1}</a>, until {2}, from
<a href="/ViewUserInfo?user={3}">{4}</a>. {5}: {6}.</p>
)";

// Lists

inline constexpr Template browse = R"(<p><a href="/BrowseCategories">By category</a> |
<a href="/BrowseRegions">By region</a></p>
)";
inline constexpr Template category = R"(<p><a href="{}category={}">{}</a></p>
)";
inline constexpr Template region = R"(<p><a href="/BrowseCategoriesInRegion?region={}">{}</a></p>
)";
inline constexpr Template item_line = R"(<p><a href="/ViewItem?item={0}">{1}</a>: ${2} after {3} bids,
until {4}. <a href="/PutBidAuth?item={0}">Bid</a></p>
)";

// Items

inline constexpr Template item = R"(<h3>{1}</h3>
<p>{2} on offer from {3} to {4}, starting at ${5}.</p>
<p>Seller: <a href="/ViewUserInfo?user={6}">{7}</a>
(<a href="/PutCommentAuth?item={0}&amp;to={6}">leave a comment</a>)</p>
<p>{8}</p>
)";
inline constexpr Template bidding = R"(<p>Now at ${1}, after <a href="/ViewBidHistory?item={0}">{2} bids</a>.
<a href="/PutBidAuth?item={0}">Bid</a></p>
)";
inline constexpr Template buy_now_price = R"(<p><a href="/BuyNowAuth?item={}">Buy now</a> for ${}.</p>
)";
inline constexpr Template bid = R"(<p><a href="/ViewUserInfo?user={}">{}</a> bid ${} for {} on {}.</p>
)";
inline constexpr Template bid_form = R"(<form method="post"
 action="/StoreBid?item={}&amp;user={}&amp;offered={}&amp;least={}">
)";
inline constexpr Template purchase_form = R"(<form method="post"
 action="/StoreBuyNow?item={}&amp;user={}&amp;offered={}">
)";
inline constexpr Template sale_form = R"(<form method="post" action="/RegisterItem?user={}&amp;category={}">
<p><label>Name <input name="name" maxlength="100"></label></p>
<p><label>Description <textarea name="description"></textarea></label></p>
)";
inline constexpr Template on_sale = R"(<p><a href="/ViewItem?item={}">Your item</a> is on sale.</p>
)";

}  // namespace cbc::sites::rubis::markup
