#include "cbc-core/edge/borrower.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

namespace cbc::edge {

Borrower::Borrower(Thread& thread, const std::shared_ptr<const Configuration>& configuration,
                   const wire::Startup& startup, std::optional<Verifier> verifier, session::Waker wake)
    : pool_{*thread.clients.pool},
      gate_{thread.worker.database.gate},
      timeout_{configuration->options.pool_timeout},
      wake_{std::move(wake)},
      verifier_{std::move(verifier)},
      role_{startup.parameter("user")},
      client_{pool_.join(thread, configuration, startup, verifier_, wake_)} {}

Borrower::~Borrower() {
  if (backend_) pool_.discard(*client_, backend_->channel->ended() && !session_->has_said_goodbye());
  pool_.leave(*client_);
}

Borrower::Outcome Borrower::log_in(net::Channel& client, TimePoint now) {
  using Access = session::GateWait::Access;
  using Step = Pool::Admission::Step;
  deadline_ = never;
  if (scram_ && !scram_->credentials() && !check_proof(client)) return Outcome::pending;
  const Access access = gate_wait_.access(true, now);
  if (access == Access::paused) {
    deadline_ = gate_wait_.deadline();
    return Outcome::pending;
  }
  const Pool::Admission admission = pool_.admit(*client_, access == Access::open, now);
  if (admission.step == Step::refuse) throw Refusal{admission.error};
  if (admission.step == Step::relay) return Outcome::relayed;
  if (admission.step == Step::prove) {
    scram_.emplace(*verifier_, client.tls() ? client.tls()->own_end_point() : "", client.output);
    gate_wait_.end();
    return Outcome::pending;
  }
  if (admission.step == Step::wait) {
    if (!std::exchange(has_waited_for_origin_, true) && access == Access::shut)
      gate_.ask_for_ping(now, wake_, false);
    return Outcome::pending;
  }
  greeting_ = admission.greeting;
  if (scram_) scram_->write_outcome(client.output);
  scram_.reset();
  wire::Writer{client.output, wire::reply::authentication}.int32(method::ok);
  client.output.append(greeting_->notices);
  return Outcome::admitted;
}

// The origin never hears of a wrong password, so the edge logs it.
bool Borrower::check_proof(net::Channel& client) {
  while (const auto message = session::next_request(client.input, wire::largest_login_message)) {
    if (message->type() != wire::request::password) throw session::Fatal{{"08P01", "expected SASL response"}};
    const bool is_last = scram_->take(message->body(), client.output);
    client.input.consume(message->bytes.size());
    if (!is_last) continue;
    if (scram_->credentials()) {
      pool_.on_proved(*client_, *scram_->credentials());
      return true;
    }
    spdlog::warn("password authentication failed for the role {}", role_);
    throw session::Fatal{{"28P01", fmt::format("password authentication failed for user \"{}\"", role_)}};
  }
  return false;
}

void Borrower::begin(session::ClientSession& session, TimePoint now) {
  session_ = &session;
  session.begin_like(std::exchange(greeting_, nullptr)->state, client_->cancel_key, now);
}

// Those of a deferred transaction count, as they are set before any statement that could read them.
std::vector<std::string> Borrower::defined_names() const {
  std::vector<std::string> names;
  for (const auto& [name, setting] : session_->state().settings().custom) {
    if (setting.was_set && setting.value) names.push_back(setting.spelling.empty() ? name : setting.spelling);
  }
  std::sort(names.begin(), names.end());
  return names;
}

bool Borrower::provide(const std::shared_ptr<net::ChannelOwner>& owner, TimePoint now) {
  while (session_->needs_backend()) {
    Pool::Loan loan = pool_.borrow(client_, defined_names(), now);
    if (!loan.error.empty()) throw Refusal{loan.error};
    if (loan.is_cancelled) {
      session_->cancel_request({"57014", "canceling statement due to user request"});
      return true;
    }
    if (!loan.backend) break;
    // It has ended on its way here.
    if (loan.backend->channel->ended() || !loan.backend->channel->input.empty()) {
      pool_.discard(*client_, true);
      continue;
    }
    backend_ = std::move(loan.backend);
    backend_->channel->hand_to(owner);
    backend_->state.has_served_another |= !loan.is_as_left && backend_->has_served;
    backend_->has_served = true;
    session_->attach(peer_on(*backend_->channel), std::move(backend_->state), loan.is_as_left, now);
    deadline_ = never;
    return true;
  }
  if (!session_->needs_backend()) return false;
  if (deadline_ == never) deadline_ = now + timeout_;
  if (now < deadline_) return false;
  pool_.count_timeout();
  throw session::Fatal{
      {"53300", "no backend of cbc-proxy's pool became free within its --pool-timeout",
       "End transactions sooner, or raise the server's max_connections or the edge's --max-backends. "
       "The edge's status page shows how many backends are busy or pinned."}};
}

// Nothing would keep a reserved backend from the server's timeout.
void Borrower::settle(TimePoint now) {
  const session::ClientState& state = session_->state();
  if (!backend_) {
    if (session_->needs_backend() || (std::exchange(deadline_, never) == never && !client_->is_alerted))
      return;
    if (std::string error = pool_.stop_waiting(*client_); !error.empty()) throw Refusal{std::move(error)};
    return;
  }
  const bool would_time_out = state.pins.sets_currval && state.settings().timeouts.idle_session > Duration{};
  const bool is_sound = !backend_->channel->ended() && backend_->channel->backlog() == 0;
  if (is_sound && session_->can_detach() && !would_time_out) {
    std::exchange(backend_, nullptr)->state = session_->detach(now);
    is_pinned_ = false;
    pool_.give_back(*client_, state.pins, defined_names(), now);
  } else if ((session_->is_pinned() || would_time_out) && !std::exchange(is_pinned_, true)) {
    pool_.pin(*client_);
  }
}

}  // namespace cbc::edge
