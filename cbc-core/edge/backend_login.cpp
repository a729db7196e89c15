#include "cbc-core/edge/backend_login.hpp"

#include <spdlog/spdlog.h>

namespace cbc::edge {

session::Waker BackendLogin::start(Pool& pool, const std::shared_ptr<PooledBackend>& backend,
                                   std::shared_ptr<const Configuration> configuration) {
  const auto started = std::make_shared<session::Waker>();
  net::Loop& loop = backend->thread->loop;
  loop.post([&pool, backend, configuration = std::move(configuration), started] {
    const auto self = std::make_shared<BackendLogin>(pool, backend, configuration);
    const Options& options = configuration->options;
    self->upstream_ = std::make_unique<Upstream>(
        self->thread_.loop,
        UpstreamAddress{options.upstream, options.upstream_sslmode, configuration->upstream_tls},
        backend->group->packet, self);
    *started = [weak = std::weak_ptr{self}] {
      if (const auto login = weak.lock()) login->on_channel_event();
    };
    self->on_channel_event();
  });
  return [&loop, started] {
    loop.post([started] {
      if (*started) (*started)();
    });
  };
}

BackendLogin::BackendLogin(Pool& pool, std::shared_ptr<PooledBackend> backend,
                           std::shared_ptr<const Configuration> configuration)
    : pool_{pool},
      backend_{std::move(backend)},
      configuration_{std::move(configuration)},
      thread_{*backend_->thread},
      timer_{thread_.loop, [this] { shared_from_this()->on_channel_event(); }} {}

session::Waker BackendLogin::waker() {
  return [&loop = thread_.loop, weak = weak_from_this()] {
    loop.post([weak] {
      if (const auto self = weak.lock()) self->on_channel_event();
    });
  };
}

void BackendLogin::on_channel_event() {
  if (!upstream_) return;
  if (!pool_.wants(*backend_)) return upstream_.reset();
  try {
    advance(Clock::now());
  } catch (const session::Fatal& fatal) {
    spdlog::warn("cannot open a backend: {}", fatal.error.message);
    fail(wire::fatal_response(fatal.error));
  }
  if (upstream_) upstream_->channel().pump(true);
}

void BackendLogin::advance(TimePoint now) {
  const TimePoint deadline = backend_->dialled_at + configuration_->options.login_timeout;
  if (now >= deadline)
    throw session::Fatal{{"57014", "the login took longer than cbc-proxy's --login-timeout"}};
  timer_.set(deadline);
  if (!upstream_->advance()) return;
  if (!upstream_->failure().empty()) throw unreachable(upstream_->failure());
  net::Channel& channel = upstream_->channel();
  while (!is_logged_in_) {
    const auto message = session::next_request(channel.input, wire::largest_login_message);
    if (!message || !take(*message, now)) break;
    channel.input.consume(message->bytes.size());
  }
  if (!upstream_) return;
  if (is_logged_in_) {
    timer_.set(std::min(deadline, session_->advance(now)));
    if (session_->is_idle() && !replies_.empty()) return finish(now);
  }
  if (channel.ended()) throw unreachable("the database has closed a new connection of cbc-proxy");
}

bool BackendLogin::take(const wire::Message& message, TimePoint now) {
  const char type = message.type();
  if (type == wire::reply::authentication) return take_challenge(message.body(), now);
  if (type == wire::reply::parameter_status) session::note_parameter(parameters_, message.body());
  if (type == wire::reply::backend_key) backend_->cancel_key = message.body();
  if (type == wire::reply::notice) notices_.append(message.bytes);
  if (type == wire::reply::error) fail(std::string{message.bytes});
  if (type == wire::reply::ready) {
    if (!session_ || (has_begun_scram_ && !is_server_proved_)) throw session::lost_track();
    session_->begin_on(peer_on(upstream_->channel()), backend_->cancel_key,
                       std::make_shared<session::Parameters>(std::move(parameters_)));
    is_logged_in_ = true;
  }
  return upstream_ && !is_logged_in_;
}

bool BackendLogin::take_challenge(std::string_view body, TimePoint now) {
  net::Channel& channel = upstream_->channel();
  wire::Reader reader{body};
  const std::uint32_t asked = reader.int32();
  bool is_sound = asked == method::ok;
  if (asked == method::sasl_offer && !std::exchange(has_begun_scram_, true)) {
    is_sound =
        scram_.begin(reader.rest(), channel.tls() ? channel.tls()->end_point_of_peer() : "", channel.output);
  } else if (asked == method::sasl_challenge && !credentials_) {
    if (!salting_) salting_ = scram_.take_challenge(reader.rest());
    is_sound = salting_ && pool_.find_credentials(*backend_, *salting_, credentials_);
    if (is_sound && !credentials_) return false;
    if (is_sound) scram_.prove(*credentials_, channel.output);
  } else if (asked == method::sasl_outcome) {
    is_sound = is_server_proved_ = scram_.accepts(reader.rest());
  }
  if (!is_sound) fail("");
  if (is_sound && !session_ && asked != method::sasl_offer) {
    session_.emplace(thread_.worker, session::Peer{no_requests_, replies_}, waker());
    channel.output.append(session_->opening(now));
  }
  return is_sound;
}

void BackendLogin::finish(TimePoint now) {
  session::ServerState& state = backend_->state = session_->detach(now);
  state.settings = session_->state().settings_of_session();
  state.login = session_->state().login();
  state.at_login = state.settings;
  backend_->channel = std::exchange(upstream_, nullptr)->release();
  timer_.set(never);
  pool_.on_opened(
      backend_,
      {state, notices_, credentials_ ? credentials_->client_key : "", backend_->dialled_at, backend_->era},
      credentials_);
}

void BackendLogin::fail(const std::string& error) {
  upstream_.reset();
  timer_.set(never);
  pool_.on_refused(backend_, error, credentials_);
}

}  // namespace cbc::edge
