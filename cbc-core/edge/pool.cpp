// The pool's backends and its queue.
#include "cbc-core/edge/pool.hpp"

#include <algorithm>

#include "cbc-core/edge/backend_login.hpp"

namespace cbc::edge {
namespace {

using namespace std::chrono_literals;

constexpr auto longest_idle_time = 10min;
// A client that has waited so long gets a backend of its own kind in the place of one that is given back.
constexpr auto patience = 100ms;
// A queue that has stood still for so long may be waiting for itself, so the pool grows beyond its size.
constexpr auto longest_standstill = 1s;
constexpr std::size_t growth_at_a_standstill = 10;

bool suits(const PooledBackend& backend, const PoolClient& client) {
  return backend.group == client.group && backend.era >= client.era && backend.cancel_request.expired() &&
         std::ranges::includes(client.defined, backend.defined);
}

PoolClient* first_login_to_wait(const Group& group) {
  const auto found = std::ranges::find_if(group.logins, &PoolClient::awaits_dial);
  return found == group.logins.end() ? nullptr : *found;
}

// It must be on the thread that has the backend, or that is to get it.
void settle_on(PooledBackend& backend, Thread& thread, std::shared_ptr<net::ChannelOwner> owner) {
  backend.thread = &thread;
  if (auto parts = std::exchange(backend.on_the_move, std::nullopt))
    backend.channel = net::SocketChannel::adopt(thread.loop, std::move(*parts), nullptr);
  backend.channel->hand_to(std::move(owner));
  backend.channel->pump(true);
}

}  // namespace

void Pool::set_limits(const Options& options) {
  const std::lock_guard lock{mutex_};
  size_ = options.pool_size;
  most_backends_ = options.most_backends;
}

void Pool::set_use(PooledBackend& backend, Use use) {
  Group& group = *backend.group;
  const auto count = [&](std::size_t sign) {
    open_ += sign * (backend.use != Use::closed);
    shared_ += sign * backend.is_shared();
    group.shared += sign * backend.is_shared();
    group.opening += sign * (backend.use == Use::opening);
    group.idle += sign * (backend.use == Use::idle);
  };
  count(-1);
  backend.use = use;
  count(1);
}

Pool::Loan Pool::borrow(const std::shared_ptr<PoolClient>& borrower, const std::vector<std::string>& defined,
                        TimePoint now) {
  const std::lock_guard lock{mutex_};
  PoolClient& client = *borrower;
  Group& group = *client.group;
  if (!client.failure.empty()) return {.error = client.failure};
  if (std::exchange(client.is_cancelled, false)) return {.is_cancelled = true};
  if (PooledBackend* const own = client.last_backend) {
    set_use(*own, Use::lent);
    client.backend = own->shared_from_this();
    return {client.backend, true};
  }
  if (!client.place_in_queue && !client.backend) {
    client.defined = defined;
    client.since = now;
    if (group.queue.empty()) group.moved_at = now;
    client.place_in_queue = group.queue.insert(group.queue.end(), &client);
    serve(group, now);
  }
  if (!client.backend || !client.has_arrived) return {};
  waits_ += now > client.since;
  waited_ += now - client.since;
  settle_on(*client.backend, *client.thread, client.backend->watcher);
  client.has_arrived = false;
  client.era = client.backend->era;
  client.last_backend = client.backend.get();
  client.backend->last_client = &client;
  keep_a_spare(group, *client.thread, now, client.defined.empty());
  return {client.backend};
}

std::string Pool::stop_waiting(PoolClient& client) {
  const std::lock_guard lock{mutex_};
  withdraw(client);
  return client.failure;
}

// One that is still on its way goes back by itself.
void Pool::withdraw(PoolClient& client) {
  if (const auto place = std::exchange(client.place_in_queue, std::nullopt))
    client.group->queue.erase(*place);
  client.is_cancelled = false;
  const Backend backend = std::exchange(client.backend, nullptr);
  if (!backend || !std::exchange(client.has_arrived, false) || backend->use == Use::closed) return;
  backend->thread = client.thread;
  make_idle(backend, false, Clock::now());
}

void Pool::serve(Group& group, TimePoint now, std::size_t beyond_size) {
  while (!is_closed_) {
    lend_idle(group, now);
    PoolClient* const login = first_login_to_wait(group);
    login || !group.queue.empty() ? void(waiting_.insert(&group)) : void(waiting_.erase(&group));
    if (group.opening >= (now < group.retry_at ? 0 : group.queue.size()) + (login ? 1 : 0)) return;
    const bool is_full = is_at_limit() || (shared_ >= size_ && beyond_size == 0);
    if (is_full && (close_an_idle_one() || take_a_reserved_one(now))) continue;
    if (is_at_limit() || (is_full && !(login && group.opening == 0))) return;
    beyond_size -= beyond_size > 0;
    open(group, *(login ? login : group.queue.back())->thread, now);
  }
}

// The best is one that no client hopes to get back, and that fewer others could use.
void Pool::lend_idle(Group& group, TimePoint now) {
  for (auto next = group.queue.begin(); next != group.queue.end() && group.idle > 0;) {
    PoolClient& client = **next++;
    const auto rank = [&](const Backend& backend) {
      return std::tuple{backend->use == Use::idle && suits(*backend, client),
                        backend->era == client.era,
                        !backend->last_client,
                        backend->defined.size(),
                        backend->thread == client.thread,
                        backend->last_client ? now - backend->idle_since : backend->idle_since - now};
    };
    const Backend best = std::ranges::max(group.backends, {}, rank);
    if (!std::get<0>(rank(best))) continue;
    group.queue.erase(*std::exchange(client.place_in_queue, std::nullopt));
    group.moved_at = now;
    lend(best, client);
  }
}

// A socket can leave a loop only on that loop's thread.
void Pool::lend(const Backend& backend, PoolClient& client) {
  if (PoolClient* const last = std::exchange(backend->last_client, nullptr)) last->last_backend = nullptr;
  set_use(*backend, Use::lent);
  client.backend = backend;
  client.has_arrived = backend->thread == client.thread;
  if (client.has_arrived) return client.wake();
  backend->thread->loop.post([this, backend, borrower = by_cancel_key_.at(client.cancel_key)] {
    const std::lock_guard lock{mutex_};
    if (backend->use == Use::closed) return;
    if (borrower->backend != backend) return make_idle(backend, false, Clock::now());
    backend->on_the_move = std::exchange(backend->channel, nullptr)->take_apart();
    backend->thread = borrower->thread;
    borrower->has_arrived = true;
    borrower->wake();
  });
}

void Pool::give_back(PoolClient& client, const sql::Pins& pins, std::vector<std::string> defined,
                     TimePoint now) {
  const std::lock_guard lock{mutex_};
  const Backend backend = std::exchange(client.backend, nullptr);
  Group& group = *client.group;
  if (pins.reads_currval) roles_that_read_currval_.insert(group.role);
  if (pins.sets_currval) group.first_reserved_at = std::min(group.first_reserved_at, now);
  backend->defined = std::move(defined);
  make_idle(backend, pins.sets_currval, now);
  if (pins.sets_currval) keep_a_spare(group, *client.thread, now);
}

// The server must not be the one to end it, as that could strike a client that has just taken it.
void Pool::make_idle(const Backend& backend, bool is_reserved, TimePoint now) {
  const auto group = backend->group;
  const Duration timeout = backend->state.settings->timeouts.idle_session;
  backend->idle_since = now;
  backend->times_out = timeout > Duration{};
  backend->expires_at =
      now + (backend->times_out ? std::min<Duration>(timeout / 2, longest_idle_time) : longest_idle_time);
  set_use(*backend, is_reserved ? Use::reserved : Use::idle);
  settle_on(*backend, *backend->thread, backend->watcher);
  if (Group* const starved = is_reserved ? nullptr : starved_by(*backend, now)) {
    close(backend);
    serve(*starved, now);
  } else if (!is_reserved && backend->last_client && group->shared > 1 &&
             (shared_ > size_ || open_ > most_backends_)) {
    close(backend);
  }
  if (!waiting_.empty()) serve(*group, now);
}

Group* Pool::starved_by(const PooledBackend& backend, TimePoint now) const {
  for (Group* const group : waiting_) {
    const PoolClient* const first = group->queue.empty() ? first_login_to_wait(*group) : group->queue.front();
    if (!first || group->opening > 0 || now < group->retry_at || now - first->since < patience) continue;
    const bool is_own = group == backend.group.get();
    if (is_own ? !group->queue.empty() && !suits(backend, *first)
               : group->shared < backend.group->shared - 1 || group->shared == 0)
      return group;
  }
  return nullptr;
}

bool Pool::close_an_idle_one() {
  Backend oldest;
  for (const auto& [name, group] : groups_) {
    for (const Backend& backend : group->backends) {
      if (group->idle == 0) break;
      if (backend->use == Use::idle && (!oldest || backend->idle_since < oldest->idle_since))
        oldest = backend;
    }
  }
  if (oldest) close(oldest);
  return oldest != nullptr;
}

// Its client's currval() then fails. So this is only for a role that has had time to call that and never has,
// and only where no more backends can be had, so that without a pool a client would have been refused.
bool Pool::take_a_reserved_one(TimePoint now) {
  if (!is_at_limit() || 4 * shared_ >= open_) return false;
  Backend oldest;
  for (const auto& [name, group] : groups_) {
    if (group->first_reserved_at > now - 1s || roles_that_read_currval_.contains(group->role)) continue;
    for (const Backend& backend : group->backends) {
      if (backend->use == Use::reserved && (!oldest || backend->idle_since < oldest->idle_since))
        oldest = backend;
    }
  }
  if (oldest) set_use(*oldest, Use::idle);
  return oldest != nullptr;
}

// So the next client that needs one does not wait for a login, and clients seldom take each other's.
// If clients take unused ones and then define custom settings there, each needs a new one.
void Pool::keep_a_spare(Group& group, Thread& thread, TimePoint now, bool is_unused) {
  if (group.opening > 0 || shared_ >= size_ || is_at_limit() || now < group.retry_at) return;
  const auto is_used = [](const Backend& backend) { return !backend->defined.empty(); };
  const auto is_free = [&](const Backend& backend) {
    return backend->use == Use::idle && !backend->last_client && !(is_unused && is_used(backend));
  };
  const bool is_wanted = group.shared == 0 || group.backends.size() < group.clients.size() ||
                         (is_unused && std::ranges::any_of(group.backends, is_used));
  if (is_wanted && std::ranges::none_of(group.backends, is_free)) open(group, thread, now);
}

void Pool::pin(PoolClient& client) {
  const std::lock_guard lock{mutex_};
  const TimePoint now = Clock::now();
  set_use(*client.backend, Use::pinned);
  serve(*client.group, now);
  keep_a_spare(*client.group, *client.thread, now);
}

void Pool::discard(PoolClient& client, bool was_lost) {
  const std::lock_guard lock{mutex_};
  const TimePoint now = Clock::now();
  close(std::exchange(client.backend, nullptr));
  if (was_lost) on_lost(*client.group, *client.thread);
  serve(*client.group, now);
  keep_a_spare(*client.group, *client.thread, now);
}

void Pool::open(Group& group, Thread& thread, TimePoint now) {
  if (is_closed_) return;
  const auto backend = std::make_shared<PooledBackend>();
  backend->group = group.shared_from_this();
  backend->thread = &thread;
  backend->era = era();
  backend->dialled_at = now;
  set_use(*backend, Use::opening);
  group.backends.push_back(backend);
  backend->wake = BackendLogin::start(*this, backend, group.configuration);
}

void Pool::close(Backend backend) {
  if (backend->use == Use::closed) return;
  if (PoolClient* const last = std::exchange(backend->last_client, nullptr)) last->last_backend = nullptr;
  const bool says_goodbye = backend->use == Use::idle || backend->use == Use::reserved;
  set_use(*backend, Use::closed);
  std::erase(backend->group->backends, backend);
  if (const auto wake = std::exchange(backend->wake, nullptr)) wake();
  net::Loop& loop = backend->thread->loop;
  loop.post([backend = std::move(backend), says_goodbye] {
    if (!backend->channel) return;
    if (says_goodbye) wire::write_empty(backend->channel->output, wire::request::terminate);
    backend->channel->close();
  });
}

// An administrator who ends a backend means its session.
void Pool::on_event_while_idle(const Backend& backend) {
  const std::lock_guard lock{mutex_};
  if (backend->use != Use::idle && backend->use != Use::reserved) return;
  net::Channel& channel = *backend->channel;
  const wire::Framed framed = wire::next_message(channel.input.view(), wire::largest_reply);
  if (std::holds_alternative<wire::Incomplete>(framed) && !channel.ended()) return channel.pump(true);
  const auto* const message = std::get_if<wire::Message>(&framed);
  const bool is_fatal = message && wire::is_fatal(*message);
  const bool has_timed_out = is_fatal && wire::error_field(message->body(), 'C') == "57P05";
  if (PoolClient* const last = backend->last_client;
      last && !has_timed_out && (is_fatal || backend->use == Use::reserved)) {
    last->end_with(
        is_fatal ? std::string{message->bytes}
                 : wire::fatal_response({"08006", "the database has closed this session's connection"}));
  }
  const auto group = backend->group;
  close(backend);
  if (!has_timed_out) on_lost(*group, *backend->thread);
}

// A new backend tells whether the database is still there, and still admits the role.
void Pool::on_lost(Group& group, Thread& thread) {
  group.greeting = nullptr;
  group.is_in_doubt = true;
  if (group.opening == 0 && !group.clients.empty() && !is_at_limit()) open(group, thread, Clock::now());
}

void Pool::look_after() {
  const std::lock_guard lock{mutex_};
  const TimePoint now = Clock::now();
  if (now - refused_at_ > 10s) room_at_server_ = SIZE_MAX;
  if (room_at_server_ != SIZE_MAX && now - tried_more_at_ > 1s) {
    ++room_at_server_;
    tried_more_at_ = now;
  }
  for (Group* const group : std::set{waiting_}) {
    const bool stands_still =
        group->opening == 0 && !group->queue.empty() && now - group->moved_at > longest_standstill;
    serve(*group, now, stands_still ? growth_at_a_standstill : 0);
  }
  std::erase_if(groups_, [&](const auto& entry) {
    Group& group = *entry.second;
    expire(group, now);
    const bool is_empty = group.clients.empty() && group.logins.empty() && group.backends.empty();
    if (is_empty) waiting_.erase(&group);
    return is_empty;
  });
  if (!groups_.empty()) timer_.set(now + patience);
}

// Clients keep as many as they would have without a pool, since the origin may not admit them again.
void Pool::expire(Group& group, TimePoint now) {
  Era oldest = era();
  const auto is_old = [&](const Backend& backend) { return backend->era < oldest; };
  if (std::ranges::any_of(group.backends, is_old)) {
    for (const PoolClient* const client : group.clients) oldest = std::min(oldest, client->era);
  }
  for (const Backend& backend : std::vector{group.backends}) {
    const bool is_kept = group.backends.size() <= group.clients.size() && !backend->times_out;
    // A client that is slow to prove itself must not keep a place from others.
    if (backend->use == Use::opening && backend->awaits_proof_since < now - 1s) close(backend);
    const bool is_awaited = !group.logins.empty() && !backend->last_client && now - backend->idle_since < 1s;
    if (backend->use == Use::idle && !is_awaited &&
        (is_old(backend) || (now >= backend->expires_at && !is_kept)))
      close(backend);
  }
  if (group.is_in_doubt && group.opening == 0 && group.shared == 0 && !group.clients.empty() &&
      now >= group.retry_at && !is_at_limit())
    open(group, *(*group.clients.begin())->thread, now);
}

void Pool::close_all_of(Thread& thread) {
  const std::lock_guard lock{mutex_};
  is_closed_ = true;
  for (const auto& [name, group] : groups_) {
    for (const Backend& backend : std::vector{group->backends}) {
      if (backend->thread == &thread) close(backend);
    }
  }
}

void Pool::add_to(Statistics& now) const {
  const std::lock_guard lock{mutex_};
  now.pool = {.opened = opened_, .waits = waits_, .waited = waited_, .timeouts = timeouts_};
  for (const auto& [name, group] : groups_) {
    now.pool.clients += group->clients.size();
    now.pool.waiting += group->queue.size();
    now.pool.idle += group->idle;
    now.pool.busy += group->shared - group->idle;
    now.pool.pinned += group->backends.size() - group->shared;
  }
}

}  // namespace cbc::edge
