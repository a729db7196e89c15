#include "cbc-core/edge/connection.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/edge/wait_reporter.hpp"
#include "cbc-core/session/client_session.hpp"
#include "cbc-core/session/pass_through.hpp"

namespace cbc::edge {
namespace {

wire::Error shutting_down() { return {"57P01", "terminating connection because cbc-proxy is shutting down"}; }

bool lacks_whole_message(const wire::Buffer& input) {
  return std::holds_alternative<wire::Incomplete>(wire::next_message(input.view(), wire::largest_reply));
}

// Input is read ahead only so far, except to complete one message.
bool has_room(const wire::Buffer& input, std::size_t high_water) {
  return input.size() < high_water || lacks_whole_message(input);
}

std::size_t bytes_of(const net::Channel& channel) {
  return channel.input.capacity() + std::max(channel.output.capacity(), channel.backlog());
}

// Another database shares the roles and the order of commits, so its replies are fenced where any are.
bool can_follow(const wire::Startup& startup, const session::Database& database) {
  const auto catalog = database.templates.catalog();
  const std::string& followed = catalog->globals().database;
  const bool is_unrelated = database.write_policy == session::WritePolicy::report && !followed.empty() &&
                            followed != startup.database();
  return !is_unrelated && !startup.parameters.contains("replication");
}

}  // namespace

void Connection::start(Thread& thread, std::shared_ptr<const Configuration> configuration,
                       FileDescriptor socket) {
  const auto connection = std::make_shared<Connection>(thread, std::move(configuration));
  connection->sockets_.client = net::SocketChannel::adopt(thread.loop, std::move(socket), connection);
  connection->login_.emplace(thread, connection->configuration_, connection->sockets_, connection,
                             connection->waker(), [self = connection.get()] { return self->opening(); });
  thread.connections.insert(connection.get());
  ++thread.clients.connected;
  connection->on_channel_event();
}

Connection::Connection(Thread& thread, std::shared_ptr<const Configuration> configuration)
    : thread_{thread},
      configuration_{std::move(configuration)},
      timer_{thread.loop, [this] { shared_from_this()->on_channel_event(); }},
      login_deadline_{Clock::now() + configuration_->options.login_timeout},
      memory_{thread.clients.options.client_memory} {}

void Connection::on_channel_event() {
  if (!login_) return;
  const TimePoint now = Clock::now();
  try {
    if (!session_) log_in(now);
    if (session_) serve(now);
  } catch (const session::Fatal& fatal) {
    spdlog::debug("ended a session with SQLSTATE {}", fatal.error.code);
    end(fatal.error);
  } catch (const Borrower::Refusal& refusal) {
    end_with(refusal.response);
  } catch (const std::bad_alloc&) {
    end({"53200", "cbc-proxy is out of memory"});
  }
}

void Connection::log_in(TimePoint now) {
  if (now >= login_deadline_)
    throw session::Fatal{{"57014", "the login took longer than cbc-proxy's --login-timeout"}};
  const Login::Outcome outcome = login_->advance();
  if (outcome == Login::Outcome::over) return close();
  if (outcome == Login::Outcome::pending) {
    timer_.set(std::min(login_deadline_, sockets_.borrower ? sockets_.borrower->deadline() : never));
    sockets_.client->pump(sockets_.client->input.size() < session::high_water);
    if (sockets_.origin) sockets_.origin->channel().pump(true);
    if (sockets_.standby) sockets_.standby->channel().pump(true);
    return;
  }
  session_ = open_session(now);
  if (!configuration_->options.reports_waits) return;
  session_ = std::make_unique<WaitReporter>(
      std::move(session_), peer_on(*sockets_.client), [this] { return sockets_.to_origin(); },
      thread_.worker.counters);
}

session::Waker Connection::waker() {
  return [&loop = thread_.loop, weak = weak_from_this()] {
    loop.post([weak] {
      if (const auto self = weak.lock()) self->on_channel_event();
    });
  };
}

// Whether a client with a standby is to have any source shows only after its login.
std::string Connection::opening() {
  const Mode& mode = configuration_->mode;
  if (!early_ && !mode.uses_standby && mode.feed != Feed::none &&
      can_follow(login_->startup(), thread_.worker.database)) {
    early_ = std::make_unique<session::ClientSession>(thread_.worker, peer_on(*sockets_.client), waker());
    opening_ = early_->opening(Clock::now());
  }
  return opening_;
}

std::unique_ptr<session::Session> Connection::open_session(TimePoint now) {
  RunningMode& mode = *thread_.clients.mode;
  const session::Peer client = peer_on(*sockets_.client);
  net::Channel* const origin = sockets_.to_origin();
  net::Channel* const standby = sockets_.standby ? &sockets_.standby->channel() : nullptr;
  if (!early_ && !sockets_.borrower && !(standby && can_follow(login_->startup(), thread_.worker.database))) {
    return std::make_unique<session::PassThrough>(client, peer_on(*origin), thread_.worker.counters,
                                                  [&mode] { mode.on_pass_through_input(); });
  }
  auto engine =
      early_ ? std::move(early_) : std::make_unique<session::ClientSession>(thread_.worker, client, waker());
  std::string{}.swap(opening_);
  if (origin)
    engine->begin_on(peer_on(*origin), login_->cancel_key(),
                     std::make_shared<session::Parameters>(login_->parameters()));
  engine->set_sources(mode.sources({engine->context(), login_->startup(), standby}));
  if (standby) engine->opening(now);
  if (sockets_.borrower) sockets_.borrower->begin(*(pooled_ = engine.get()), now);
  return engine;
}

void Connection::serve(TimePoint now) {
  net::Channel& client = *sockets_.client;
  if (!client.failure().empty()) return close();
  if (client.ended() && !std::exchange(has_lost_client_, true)) session_->on_client_ended();
  thread_.worker.room = thread_.clients.options.client_memory.room();
  const std::size_t high_water = thread_.worker.high_water();
  TimePoint deadline = never, timeout = never;
  // A session stops at the high-water mark, so it goes on whenever the socket has taken it all.
  for (bool was_full = true; was_full && client.backlog() < high_water;) {
    deadline = session_->advance(now);
    while (pooled_ && pooled_->needs_backend() && sockets_.borrower->provide(shared_from_this(), now))
      deadline = session_->advance(now);
    was_full = client.output.size() >= high_water;
    if (!was_full && has_run_dry(deadline)) return close();
    pump();
    if (pooled_) sockets_.borrower->settle(now);
    if (pooled_ && pooled_->has_ended()) return close();
    timeout = std::min(session_->timeout(), pooled_ ? sockets_.borrower->deadline() : never);
  }
  if (is_draining_ && session_->is_idle()) return end(shutting_down());
  timer_.set(std::min(deadline, timeout));
  count_memory();
}

void Connection::count_memory() {
  const net::Channel* const origin = sockets_.to_origin();
  memory_.set(session_->bytes() + bytes_of(*sockets_.client) + (origin ? bytes_of(*origin) : 0) +
              (sockets_.standby ? bytes_of(sockets_.standby->channel()) : 0));
}

// Passes on the end of a peer's input once all before it has been dealt with. True if the origin's has come.
bool Connection::has_run_dry(TimePoint deadline) {
  if (deadline != never || !sockets_.to_origin() || (pooled_ && pooled_->has_ended())) return false;
  net::Channel& origin = *sockets_.to_origin();
  // A client that has only shut its writing side still gets its replies.
  if (sockets_.client->ended() && lacks_whole_message(sockets_.client->input) && !has_ended_requests_) {
    has_ended_requests_ = true;
    origin.end_output();
  }
  return origin.ended();
}

void Connection::pump() {
  net::Channel& client = *sockets_.client;
  const std::size_t high_water = thread_.worker.high_water();
  if (!sockets_.to_origin()) {
    client.pump(false);
    return client.pump(client.backlog() < high_water && has_room(client.input, high_water));
  }
  net::Channel& origin = *sockets_.to_origin();
  if (origin.backlog() > 0) origin.pump(false);
  client.pump(false);
  // Nothing is consumed while the client is congested, so nothing is read.
  if (client.backlog() >= high_water) return origin.pump(false);
  client.pump(has_room(client.input, high_water) && origin.backlog() < high_water);
  origin.pump(has_room(origin.input, high_water));
  if (sockets_.standby)
    sockets_.standby->channel().pump(has_room(sockets_.standby->channel().input, high_water));
}

void Connection::drain() {
  is_draining_ = true;
  shared_from_this()->on_channel_event();
}

void Connection::end_now() { shared_from_this()->end(shutting_down()); }

void Connection::end_with(std::string_view response) {
  if (!login_) return;
  if (!session_ || !session_->is_amid_message()) sockets_.client->output.append(response);
  close();
}

void Connection::close() {
  sockets_.borrower.reset();
  pooled_ = nullptr;
  session_.reset();
  early_.reset();
  login_.reset();
  timer_.set(never);
  sockets_.client->close();
  sockets_ = {};
  memory_.set(0);
  thread_.connections.erase(this);
  --thread_.clients.connected;
}

}  // namespace cbc::edge
