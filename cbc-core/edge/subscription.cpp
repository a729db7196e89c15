#include "cbc-core/edge/subscription.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/link/failures.hpp"

namespace cbc::edge {

Subscription::Subscription(net::Loop& loop, session::Database& database, RunningMode& running,
                           const Configuration& configuration, std::optional<net::TlsContext> tls,
                           std::function<void()> on_settled)
    : loop_{loop},
      database_{database},
      running_{running},
      mode_{configuration.mode},
      service_{*configuration.options.origin},
      tls_{std::move(tls)},
      longest_silence_{configuration.options.lease + std::chrono::seconds{4}},
      on_settled_{std::move(on_settled)},
      timer_{loop, [this] { channel_ ? on_channel_event() : start(); }} {}

void Subscription::start() {
  channel_ = net::SocketChannel::connect(loop_, service_, shared_from_this());
  if (tls_) channel_->start_tls(tls_->connect(service_.host));
  link::write(channel_->output, link::ToOrigin{link::Hello{}});
  heard_at_ = Clock::now();
  on_channel_event();
}

void Subscription::stop() {
  if (channel_) std::exchange(channel_, nullptr)->close();
  timer_.set(never);
}

void Subscription::send(const link::ToOrigin& request) {
  if (!channel_) return;
  link::write(channel_->output, request);
  channel_->pump(true);
}

// The edge has taken the changes in already, and may be holding some back until a new time.
void Subscription::report(std::vector<cache::Change> changes) {
  send(link::Report{std::move(changes)});
  on_channel_event();
}

void Subscription::on_channel_event() {
  const TimePoint now = Clock::now();
  while (channel_) {
    const wire::Framed framed = wire::next_message(channel_->input.view(), link::largest_to_edge);
    if (std::holds_alternative<wire::Incomplete>(framed)) break;
    const auto* const message = std::get_if<wire::Message>(&framed);
    auto news = message ? link::read_to_edge(*message) : std::nullopt;
    const bool is_in_order = news && (has_catalog_ || std::holds_alternative<sql::CatalogUpdate>(*news) ||
                                      std::holds_alternative<link::Refusal>(*news));
    if (!is_in_order) return lose(link::wrong_protocol);
    heard_at_ = now;
    channel_->input.consume(message->bytes.size());
    receive(std::move(*news));
  }
  if (!channel_) return;
  if (channel_->ended()) return lose(link::why_ended(*channel_, has_catalog_));
  if (now - heard_at_ >= longest_silence_) return lose("it has fallen silent");
  if (database_.templates.next_due() <= now) database_.invalidate({}, now);
  for (const link::ToOrigin& request : database_.gate.take_requests(now))
    link::write(channel_->output, request);
  channel_->pump(true);
  timer_.set(std::min(
      {database_.gate.next_ping_at(), database_.templates.next_due(), now + std::chrono::seconds{1}}));
}

void Subscription::receive(link::ToEdge news) {
  if (const auto* const update = std::get_if<sql::CatalogUpdate>(&news); update && !has_catalog_)
    greet(*update);
  if (!channel_) return;
  if (std::holds_alternative<link::Refusal>(news) || !running_.hold(news)) apply(news);
}

void Subscription::greet(const sql::CatalogUpdate& first) {
  if (const auto objection = first.globals ? first.globals->objection() : std::nullopt)
    return lose(*objection);
  const bool reports = first.globals && first.globals->change_source == sql::ChangeSource::templates;
  if (reports && mode_.feed == Feed::rows)
    return lose(mode_.title() + " needs rows; start it with --changes wal");
  database_.write_policy = reports ? session::WritePolicy::report : running_.write_policy();
  has_catalog_ = true;
  database_.gate.on_connected();
}

void Subscription::apply(link::ToEdge& news) {
  if (const auto* const refusal = std::get_if<link::Refusal>(&news))
    return lose("it refuses, because " + refusal->reason);
  if (std::holds_alternative<link::Relaying>(news)) return lose(link::wrong_protocol);
  if (std::holds_alternative<sql::CatalogUpdate>(news)) return apply_catalog(news);
  if (std::holds_alternative<link::Progress>(news)) return apply_progress(news);
  if (const auto* const pong = std::get_if<link::Pong>(&news)) on_pong(*pong);
  if (const auto* const subscribed = std::get_if<link::Subscribed>(&news))
    database_.templates.confirm_subscription(subscribed->channel);
  running_.on_news(news);
}

// Schemas, roles or the server's configuration may have changed, so every session's settings are in doubt.
void Subscription::apply_catalog(link::ToEdge& news) {
  const auto& update = std::get<sql::CatalogUpdate>(news);
  const bool affects_all = update.globals.has_value();
  if (affects_all) database_.epoch = 0;
  database_.templates.update_catalog(update);
  database_.gate.catalog_history.on_changed(Clock::now());
  running_.on_news(news);
  if (!affects_all) return;
  database_.results.clear();
  database_.epoch = ++epochs_;
  // Writes may have gone through this edge while it had no link, or an outdated catalog.
  if (database_.write_policy == session::WritePolicy::report)
    send(link::Report{{cache::Change::of_whole_table(sql::any_table)}});
}

void Subscription::on_pong(const link::Pong& pong) {
  database_.gate.on_pong(pong.id, Clock::now());
  if (!std::exchange(outage_, {}).empty()) spdlog::info("caching, on a lease from {}", service_.text());
  if (on_settled_) std::exchange(on_settled_, nullptr)();
}

void Subscription::apply_progress(link::ToEdge& news) {
  const auto& progress = std::get<link::Progress>(news);
  const TimePoint now = Clock::now();
  if (!progress.changes.empty()) database_.invalidate(progress.changes, now);
  database_.results.void_tickets(progress.doubt);
  running_.on_news(news);
  database_.on_applied(progress.reached, now);
}

// Changes may be missed from here on, so nothing that is cached can be used again.
void Subscription::lose(const std::string& reason) {
  stop();
  database_.gate.on_lost();
  if (std::exchange(has_catalog_, false)) {
    database_.epoch = 0;
    database_.templates.start_over();
    database_.pending.on_applied(0);
    database_.results.clear();
    running_.on_link_lost();
  }
  if (std::exchange(outage_, reason) != reason) {
    spdlog::warn("not caching until the origin service at {} is back: {}", service_.text(), reason);
  }
  timer_.set(Clock::now() + std::chrono::milliseconds{250});
  if (on_settled_) std::exchange(on_settled_, nullptr)();
}

}  // namespace cbc::edge
