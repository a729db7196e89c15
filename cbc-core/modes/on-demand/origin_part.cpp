#include "cbc-core/modes/on-demand/origin_part.hpp"

#include "cbc-core/modes/on-demand/registry.hpp"

namespace cbc::demand {
namespace {

// The RegistryService answers each Standing from the registry, on the link of the edge's invalidations. An
// edge is a member for no longer than that link lasts.
class RegistryService final : public origin::ModeService {
 public:
  // A member is sent other sites' browsers, with their passwords, so even a local one must know the secret.
  void on_message(origin::EdgeId id, origin::EdgeLink& edge, const link::ToOrigin& message) override {
    const auto* const standing = std::get_if<link::Standing>(&message);
    if (!standing) return;
    if (!edge.channel()->tls()) return edge.refuse("rescue needs the same --secret-file at both ends");
    if (!standing->site.empty() && !link::is_site_address(standing->site))
      return edge.drop("its site has no valid address");
    edge.send(registry_.update(id, *standing, Clock::now()));
  }

  void on_edge_left(origin::EdgeId id) override { registry_.leave(id); }

 private:
  Registry registry_;
};

std::unique_ptr<origin::ModeService> start_registry_service(net::Loop& /*loop*/,
                                                            const origin::Options& /*options*/) {
  return std::make_unique<RegistryService>();
}

}  // namespace

origin::ModePart origin_part() { return {.start = start_registry_service}; }

}  // namespace cbc::demand
