// The pool's clients and their logins.
#include <fmt/format.h>

#include <algorithm>

#include "cbc-core/edge/pool.hpp"

namespace cbc::edge {
namespace {

using namespace std::chrono_literals;

// The process id is above any that Linux gives, so that pg_terminate_backend() of it can end nobody's
// session.
std::string new_cancel_key() {
  std::string key = random_bytes(8);
  key[0] = static_cast<char>((key[0] & 0x3F) | 0x40);
  return key;
}

std::string wrong_password(const Group& group) {
  return wire::fatal_response(
      {"28P01", fmt::format("password authentication failed for user \"{}\"", group.role)});
}

bool has_key(const std::optional<Credentials>& credentials, std::string_view key) {
  return credentials && credentials->client_key == key;
}

}  // namespace

Era Pool::era() {
  const std::uint64_t epoch = database_.epoch;
  return era_ += std::exchange(epoch_, epoch) != epoch;
}

std::shared_ptr<PoolClient> Pool::join(Thread& thread, std::shared_ptr<const Configuration> configuration,
                                       const wire::Startup& startup, std::optional<Verifier> verifier,
                                       session::Waker wake) {
  const Options& options = configuration->options;
  const std::string name =
      fmt::format("{} {} {} {}", verifier ? verifier->stored_key : "", options.upstream.text(),
                  static_cast<int>(options.upstream_sslmode), startup.bytes);
  const auto client = std::make_shared<PoolClient>();
  client->thread = &thread;
  client->wake = std::move(wake);
  client->cancel_key = new_cancel_key();
  client->since = Clock::now();
  client->verifier = std::move(verifier);
  const std::lock_guard lock{mutex_};
  if (groups_.empty()) loop_.post([this] { look_after(); });
  auto& group = groups_[name];
  if (!group) {
    group = std::make_shared<Group>();
    group->packet = startup.bytes;
    group->role = startup.parameter("user");
  }
  group->configuration = std::move(configuration);
  group->logins.insert(client.get());
  client->group = group;
  while (!by_cancel_key_.emplace(client->cancel_key, client).second) client->cancel_key = new_cancel_key();
  return client;
}

bool Pool::vouches_for(const Greeting& greeting) {
  const session::Settings& settings = *greeting.state.settings;
  return greeting.era == era() && epoch_ != 0 && settings.epoch == epoch_ && !*settings.is_void &&
         database_.custom_names.are_all_in(settings.custom);
}

// A login at the origin that began after the client came, and has only just ended, needs nobody to vouch for
// it.
Pool::Admission Pool::admit(PoolClient& client, bool is_gate_open, TimePoint now) {
  using Step = Admission::Step;
  const std::lock_guard lock{mutex_};
  Group& group = *client.group;
  if (!client.failure.empty()) return {Step::refuse, nullptr, client.failure};
  const Group::Method known = group.era == era() ? group.method : Group::Method::unknown;
  client.awaits_dial = false;
  if (const auto greeting = group.greeting;
      greeting && (greeting->client_key.empty() || has_key(client.credentials, greeting->client_key)) &&
      ((greeting->dialled_at >= client.since && now - greeting->opened_at < 500ms) ||
       (is_gate_open && vouches_for(*greeting)))) {
    group.logins.erase(&client);
    group.clients.insert(&client);
    client.era = greeting->era;
    client.credentials.reset();
    return {Step::admit, greeting};
  }
  if (!client.credentials) {
    if (client.must_be_relayed || known == Group::Method::other) return {Step::relay};
    if (known == Group::Method::scram) return {client.verifier ? Step::prove : Step::relay};
  }
  client.awaits_dial = true;
  serve(group, now);
  return {};
}

void Pool::on_proved(PoolClient& client, Credentials credentials) {
  const std::lock_guard lock{mutex_};
  client.credentials = std::move(credentials);
  for (const Backend& backend : client.group->backends) {
    if (backend->wake) backend->wake();
  }
}

// A client that has not been asked for a proof yet gets the origin's own answer instead.
void Pool::end_logins(Group& group, const std::string& error,
                      const std::function<bool(const PoolClient&)>& is_affected) {
  for (PoolClient* const client : group.logins) {
    if (!is_affected(*client)) continue;
    if (client->credentials) client->failure = error;
    client->must_be_relayed = true;
    client->awaits_dial = false;
    client->wake();
  }
}

// Another salt is of another password, or of another server than the origin service follows.
bool Pool::find_credentials(PooledBackend& backend, const std::string& salting,
                            std::optional<Credentials>& found) {
  const std::lock_guard lock{mutex_};
  Group& group = *backend.group;
  const auto suits = [&](const PoolClient& client) {
    return client.verifier && client.verifier->salting == salting;
  };
  end_logins(group, wrong_password(group),
             [&](const PoolClient& client) { return client.awaits_dial && !suits(client); });
  bool may_get_some = false;
  for (PoolClient* const client : group.logins) {
    if (!suits(*client) || !client->failure.empty()) continue;
    may_get_some = true;
    if (!found) found = client->credentials;
    if (group.era != backend.era || group.method != Group::Method::scram) client->wake();
  }
  if (may_get_some && backend.era >= group.era) {
    group.era = backend.era;
    group.method = Group::Method::scram;
  }
  if (!found && group.credentials && group.credentials->verifier.salting == salting)
    found = group.credentials;
  backend.awaits_proof_since = found ? never : std::min(backend.awaits_proof_since, Clock::now());
  return found || may_get_some;
}

bool Pool::wants(const PooledBackend& backend) const {
  const std::lock_guard lock{mutex_};
  return backend.use != Use::closed;
}

void Pool::on_opened(const Backend& backend, Greeting greeting, std::optional<Credentials> used) {
  const std::lock_guard lock{mutex_};
  if (backend->use == Use::closed) return backend->channel->close();
  Group& group = *backend->group;
  ++opened_;
  greeting.opened_at = Clock::now();
  group.is_in_doubt = false;
  group.credentials = std::move(used);
  if (!group.greeting || group.greeting->dialled_at <= greeting.dialled_at)
    group.greeting = std::make_shared<const Greeting>(std::move(greeting));
  for (PoolClient* const client : group.logins) {
    if (std::exchange(client->awaits_dial, false)) client->wake();
  }
  backend->wake = nullptr;
  backend->watcher = std::make_shared<net::ChannelCallback>([this, weak = std::weak_ptr{backend}] {
    if (const auto watched = weak.lock()) on_event_while_idle(watched);
  });
  make_idle(backend, false, Clock::now());
}

void Pool::on_refused(const Backend& backend, const std::string& error,
                      const std::optional<Credentials>& used) {
  const std::lock_guard lock{mutex_};
  if (backend->use == Use::closed) return;
  const auto group = backend->group;
  const TimePoint now = Clock::now();
  close(backend);
  const std::string_view code = error.empty() ? "" : wire::error_field(wire::Message{error}.body(), 'C');
  const auto waits = [](const PoolClient& client) { return client.awaits_dial; };
  if (code == "53300") {
    // A role's own limit says nothing of the room for others.
    const bool is_of_role = wire::error_field(wire::Message{error}.body(), 'R') == "InitializeSessionUserId";
    if (is_of_role) {
      group->retry_at = now + 1s;
    } else {
      room_at_server_ = open_;
      refused_at_ = tried_more_at_ = now;
    }
    if (is_of_role || shared_ == 0) end_logins(*group, error, waits);
    return serve(*group, now);
  }
  const std::string why =
      !error.empty() ? error
                     : wire::fatal_response({"28000",
                                             "cbc-proxy can open no backend for this session, because the "
                                             "role's password or its rule in pg_hba.conf has changed",
                                             "Connect again."});
  if (error.empty() && backend->era >= group->era &&
      std::ranges::any_of(group->logins, [&](auto* one) { return waits(*one); })) {
    group->era = backend->era;
    group->method = Group::Method::other;
  }
  if (!error.empty() || group->method == Group::Method::other) group->greeting = nullptr;
  const bool is_of_key = code == "28P01" && used;
  end_logins(*group, why, [&](const PoolClient& client) {
    return waits(client) && (!is_of_key || has_key(client.credentials, used->client_key));
  });
  if (is_of_key && has_key(group->credentials, used->client_key)) group->credentials.reset();
  group->retry_at = now + 1s;
  // Without an edge, these sessions would have been lost as well.
  for (PoolClient* const client : group->clients) {
    if (group->shared > 0 || !(group->is_in_doubt || client->place_in_queue)) continue;
    client->end_with(why);
  }
  serve(*group, now);
}

void Pool::leave(PoolClient& client) {
  const std::lock_guard lock{mutex_};
  Group& group = *client.group;
  withdraw(client);
  group.clients.erase(&client);
  // A backend may be waiting for its credentials.
  if (group.logins.erase(&client) > 0) {
    for (const Backend& backend : group.backends) {
      if (backend->wake) backend->wake();
    }
  }
  if (PooledBackend* const last = std::exchange(client.last_backend, nullptr)) {
    last->last_client = nullptr;
    if (last->use == Use::reserved) set_use(*last, Use::idle);
    if (!group.queue.empty()) serve(group, Clock::now());
  }
  by_cancel_key_.erase(client.cancel_key);
}

std::optional<Pool::Cancellation> Pool::cancel(const std::string& key) {
  const std::lock_guard lock{mutex_};
  const auto found = by_cancel_key_.find(key);
  if (found == by_cancel_key_.end()) return std::nullopt;
  PoolClient& client = *found->second;
  Cancellation cancellation{client.group->configuration->options.upstream};
  if (client.backend && client.last_backend == client.backend.get()) {
    cancellation.key = client.backend->cancel_key;
    cancellation.under_way = client.backend->cancel_request.lock();
    if (!cancellation.under_way)
      client.backend->cancel_request = cancellation.under_way = std::make_shared<bool>();
  } else if (client.place_in_queue || client.backend) {
    client.is_cancelled = true;
    client.wake();
  }
  return cancellation;
}

}  // namespace cbc::edge
