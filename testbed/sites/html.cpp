#include "testbed/sites/html.hpp"

namespace cbc::sites {

void Html::append(std::string_view markup, fmt::format_args values) { text_ += fmt::vformat(markup, values); }

}  // namespace cbc::sites
