#pragma once

#include <string_view>

// The HTML that RUBBoS and RUBiS have in common, as templates for Html::add.
namespace cbc::sites::rice::markup {

using Template = std::string_view;

inline constexpr Template footer = "</body>\n</html>\n";
inline constexpr Template sorry = "<h2>Sorry, {}.</h2>\n";
inline constexpr Template notice = "<p>{}</p>\n";

inline constexpr Template post_form = R"(<form method="post" action="{}">
<p><label>Nickname <input name="nickname" maxlength="20"></label>
<label>Password <input name="password" type="password" maxlength="20"></label></p>
)";
inline constexpr Template end_form = "<p><button>{}</button></p>\n</form>\n";

inline constexpr Template registration_fields = R"(
<p><label>First name <input name="firstname" maxlength="20"></label>
<label>Last name <input name="lastname" maxlength="20"></label>
<label>Email <input name="email" type="email" maxlength="50"></label></p>
)";
inline constexpr Template welcome = "<p>Welcome, {}. You are registered.</p>\n";
inline constexpr Template account = "<p>User {}: {} {}, {}, since {}.</p>\n";
inline constexpr Template page_link = R"(<a rel="{}" href="{}&amp;page={}">{} page</a>
)";

}  // namespace cbc::sites::rice::markup
