#include "cbc-core/origin/poller.hpp"

namespace cbc::origin {

Poller::Poller(const std::string& connection_string, Requests& requests, std::function<void(News)> publish)
    : requests_{requests},
      publish_{std::move(publish)},
      database_{connection_string, BlockingConnection::Use::queries, requests.stopping()},
      catalog_{database_, sql::ChangeSource::templates} {
  publish_({check_catalog()});
}

void Poller::step() {
  requests_.await_bell();
  const Requests::Taken asked = requests_.take();
  const bool is_due = asked.thorough || Clock::now() - checked_at_ > oldest_catalog;
  if (asked.round) publish_({is_due ? check_catalog() : std::nullopt, {}, asked.round});
}

// Writes were judged by the old catalog until now, and a new trigger may have reached any table. Sending the
// globals again empties every cache.
std::optional<sql::CatalogUpdate> Poller::check_catalog() {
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
bool Poller::may_have_lent_rights() {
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
