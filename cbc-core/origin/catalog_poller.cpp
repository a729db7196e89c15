#include "cbc-core/origin/catalog_poller.hpp"

#include <algorithm>

namespace cbc::origin {

CatalogPoller::CatalogPoller(BlockingConnection& database, Requests& requests,
                             std::function<void(News)> publish)
    : requests_{requests},
      publish_{std::move(publish)},
      watch_{database},
      catalog_{database, sql::ChangeSource::templates} {
  publish_({check_catalog()});
}

void CatalogPoller::step() {
  requests_.await();
  const Requests::Taken asked = requests_.take();
  const bool is_due = asked.thorough || Clock::now() - checked_at_ > oldest_catalog;
  if (asked.round)
    publish_({is_due ? check_catalog() : std::nullopt, {catalog_.take_changes()}, asked.round});
}

// Writes were judged by the old catalog until now, and a new trigger may have reached any table. Sending the
// globals again empties every cache.
std::optional<sql::CatalogUpdate> CatalogPoller::check_catalog() {
  checked_at_ = Clock::now();
  const bool is_in_doubt = may_have_lent_rights();
  auto update = catalog_.refresh(checked_at_);
  if (!update && !is_in_doubt) return std::nullopt;
  if (!update) update.emplace();
  update->globals = catalog_.catalog().globals();
  return update;
}

// Without the WAL, results are stored as they come, so a change that was undone can only empty the caches. A
// relation looks changed after every VACUUM too, which counts only where there could have been a policy.
bool CatalogPoller::may_have_lent_rights() {
  const CatalogWatch::Finding finding = watch_.look();
  if (!finding.may_have_changed) return false;
  const auto& relations = catalog_.catalog().relations();
  const bool is_in_doubt = finding.concerns_roles_or_functions ||
                           std::any_of(relations.begin(), relations.end(),
                                       [](const auto& entry) { return entry.second->has_row_security; });
  watch_.restart();
  return is_in_doubt;
}

}  // namespace cbc::origin
