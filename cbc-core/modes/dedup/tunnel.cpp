#include "cbc-core/modes/dedup/tunnel.hpp"

#include <spdlog/spdlog.h>

#include <utility>

#include "cbc-core/link/failures.hpp"
#include "cbc-core/link/messages.hpp"

namespace cbc::dedup {
namespace {

constexpr auto longest_greeting = std::chrono::seconds{3};
constexpr auto redial_pause = std::chrono::milliseconds{250};
// A pool reconnects at once, and would stay direct for good if it did not wait for a service that restarts.
constexpr auto longest_wait_for_link = std::chrono::seconds{3};
constexpr auto beat = std::chrono::seconds{1};
constexpr int beats_until_outage = 5;

}  // namespace

// A StreamChannel is one relayed connection at the edge, which its owner uses like a socket. It belongs to
// its owner's thread.
class Tunnel::StreamChannel final : public net::Channel {
 public:
  StreamChannel(std::shared_ptr<net::ChannelOwner> owner, Window requests,
                std::function<void(Submission)> send)
      : owner_{std::move(owner)}, send_{std::move(send)}, requests_{std::move(requests)} {}

  void take(Delivery delivery) {
    const auto owner = owner_;
    if (!owner) return;
    if (!delivery.certificate.empty()) certificate_ = std::move(delivery.certificate);
    input.append(delivery.replies);
    delivered_ += delivery.replies.size();
    delays_.trips += delivery.delays.trips;
    delays_.transfer += delivery.delays.transfer;
    requests_.on_credit(delivery.credit);
    if (delivery.end && !std::exchange(ended_, true)) failure_ = std::move(*delivery.end);
    if (delivery.credit > 0) pump(false);
    owner->on_channel_event();
  }

  void pump(bool want_input) override {
    if (want_input) credit_ += std::exchange(delivered_, 0);
    Submission submission = next_submission(requests_.room());
    if (owner_ && (!submission.requests.empty() || submission.credit > 0 || submission.ends_requests))
      send_(std::move(submission));
  }

  void close() override {
    const auto owner = std::move(owner_);
    if (!owner) return;
    // There is no later chance, so the reserve is not asked.
    Submission submission = next_submission(window - requests_.used());
    submission.closes = true;
    send_(std::move(submission));
  }

  void end_output() override { ending_output_ = true; }
  std::string peer_certificate() const override { return certificate_; }
  net::Delays delays() const override { return delays_; }

 private:
  // As with a socket, what a departed peer would have got is dropped.
  Submission next_submission(std::size_t room) {
    if (ended_) output.consume(output.size());
    Submission submission{std::string{output.view().substr(0, room)}};
    output.consume(submission.requests.size());
    requests_.on_sent(submission.requests.size());
    submission.ends_requests = output.empty() && std::exchange(ending_output_, false);
    if (!submission.requests.empty() || credit_ >= credit_step) submission.credit = std::exchange(credit_, 0);
    return submission;
  }

  std::shared_ptr<net::ChannelOwner> owner_;
  std::function<void(Submission)> send_;
  std::string certificate_;
  Window requests_;
  net::Delays delays_;
  std::size_t delivered_ = 0;  // Since the owner last asked for more.
  std::size_t credit_ = 0;
  bool ending_output_ = false;
};

Tunnel::Tunnel(net::Loop& loop, Endpoint service, std::optional<net::TlsContext> tls, link::RelayTerms terms,
               SslMode sslmode, std::function<void()> on_settled)
    : loop_{loop},
      service_{std::move(service)},
      tls_{std::move(tls)},
      terms_{std::move(terms)},
      sslmode_{sslmode},
      on_settled_{std::move(on_settled)},
      redial_{loop, [this] { channel_ ? lose("it does not answer") : dial(); }},
      waiting_timeout_{loop, [this] { turn_away_waiting(); }},
      heartbeat_{loop, [this] { check_heartbeat(); }} {
  loop_.post([this] { dial(); });
}

Tunnel::~Tunnel() {
  if (channel_) channel_->close();
}

std::shared_ptr<net::Channel> Tunnel::connect(net::Loop& home, std::string packet,
                                              std::shared_ptr<net::ChannelOwner> owner) {
  const StreamId id = ++last_id_;
  const auto channel =
      std::make_shared<StreamChannel>(std::move(owner), Window{borrowed_}, [this, id](Submission submission) {
        loop_.post([this, id, submission = std::move(submission)] { submit(id, submission); });
      });
  loop_.post([this, id, user = User{home, channel, std::move(packet)}] { add(id, user); });
  return channel;
}

void Tunnel::purge() {
  loop_.post([this] {
    if (end_) end_->forget();
    flush();
  });
}

Statistics Tunnel::statistics() const {
  const std::lock_guard lock{mutex_};
  Statistics now = published_;
  now.relayed_logins = relayed_logins_;
  now.direct_logins = direct_logins_;
  return now;
}

void Tunnel::dial() {
  channel_ = net::SocketChannel::connect(loop_, service_,
                                         std::make_shared<net::ChannelCallback>([this] { on_event(); }));
  if (tls_) channel_->start_tls(tls_->connect(service_.host));
  terms_.salt = random_salt();
  link::write(channel_->output, link::ToOrigin{link::OpenRelay{relay_version, terms_, sslmode_}});
  channel_->pump(true);
  redial_.set(Clock::now() + longest_greeting);
}

void Tunnel::on_event() {
  if (!end_ && !read_greeting()) return;
  if (!channel_->input.empty()) {
    silent_beats_ = 0;
    counted_.outage.clear();
  }
  EdgeEnd::Deliveries deliveries;
  const TimePoint now = Clock::now();
  if (!end_->is_amid_frame()) frame_began_at_ = now;
  const bool is_sound = end_->read(channel_->input, deliveries);
  for (auto& [id, delivery] : deliveries) {
    const auto user = users_.find(id);
    if (user == users_.end()) continue;
    user->second.is_answered = true;
    delivery.delays.transfer = now - frame_began_at_;
    deliver(user->second, std::move(delivery));
  }
  if (!deliveries.empty()) frame_began_at_ = now;
  if (!is_sound) return lose("it does not speak the relay's protocol");
  if (channel_->ended()) return lose(link::why_ended(*channel_, true));
  flush();
}

bool Tunnel::read_greeting() {
  const wire::Framed framed = wire::next_message(channel_->input.view(), link::largest_hello);
  if (std::holds_alternative<wire::Incomplete>(framed)) {
    channel_->ended() ? lose(link::why_ended(*channel_, false)) : channel_->pump(true);
    return false;
  }
  const auto* const message = std::get_if<wire::Message>(&framed);
  const auto answer = message ? link::read_to_edge(*message) : std::nullopt;
  if (!answer || !std::holds_alternative<link::Relaying>(*answer)) {
    const auto* const refusal = answer ? std::get_if<link::Refusal>(&*answer) : nullptr;
    lose(refusal ? "it refuses, because " + refusal->reason : std::string{link::wrong_protocol});
    return false;
  }
  channel_->input.consume(message->bytes.size());
  channel_->limit_unsent(enough_output);
  redial_.set(never);
  end_.emplace(terms_, counted_);
  silent_beats_ = 0;
  heartbeat_.set(Clock::now() + beat);
  counted_.outage.clear();
  publish();
  spdlog::info("connections to the database go through {}", service_.text());
  for (auto& [id, user] : std::exchange(waiting_, {})) open(id, std::move(user));
  if (on_settled_) std::exchange(on_settled_, nullptr)();
  return true;
}

// Sessions outlast a silence, as they would on sockets of their own. Only logins give up on the link.
void Tunnel::check_heartbeat() {
  if (!end_) return;
  heartbeat_.set(Clock::now() + beat);
  if (++silent_beats_ == 2) end_->ping();
  if (silent_beats_ == beats_until_outage) {
    report_outage("it has gone silent");
    std::erase_if(users_, [this](const auto& entry) {
      if (entry.second.is_answered) return false;
      end_->submit(entry.first, {.closes = true});
      deliver(entry.second, {.end = "the relay link is silent"});
      return true;
    });
  }
  flush();
}

void Tunnel::report_outage(const std::string& reason) {
  if (std::exchange(counted_.outage, reason) == reason) return;
  spdlog::warn("new connections go straight to the database until the origin service at {} is back: {}",
               service_.text(), reason);
}

void Tunnel::lose(const std::string& reason) {
  std::exchange(channel_, nullptr)->close();
  if (end_) {
    waits_until_ = Clock::now() + longest_wait_for_link;
    waiting_timeout_.set(waits_until_);
  }
  end_.reset();
  for (const auto& [id, user] : std::exchange(users_, {})) deliver(user, {.end = "the relay link broke"});
  counted_.store_bytes = 0;
  report_outage(reason);
  publish();
  redial_.set(Clock::now() + redial_pause);
  if (on_settled_) std::exchange(on_settled_, nullptr)();
}

void Tunnel::add(StreamId id, User user) {
  if (end_ && counted_.outage.empty()) return open(id, std::move(user));
  waiting_.emplace(id, std::move(user));
  if (end_ || Clock::now() >= waits_until_) turn_away_waiting();
}

void Tunnel::open(StreamId id, User user) {
  end_->open(id, std::exchange(user.packet, {}));
  users_.emplace(id, std::move(user));
  flush_soon();
}

void Tunnel::turn_away_waiting() {
  for (const auto& [id, user] : std::exchange(waiting_, {})) deliver(user, {.end = "there is no relay link"});
}

// Until the database has answered, a stream's user does nothing but close it.
void Tunnel::submit(StreamId id, const Submission& submission) {
  if (submission.closes) waiting_.erase(id);
  if (!users_.contains(id)) return;
  end_->submit(id, submission);
  if (submission.closes) users_.erase(id);
  flush_soon();
}

void Tunnel::deliver(const User& user, Delivery delivery) {
  user.home.post([weak = user.channel, delivery = std::move(delivery)]() mutable {
    if (const auto channel = weak.lock()) channel->take(std::move(delivery));
  });
}

// The requests that one turn of the loop brings share a packet.
void Tunnel::flush_soon() {
  if (std::exchange(will_flush_, true)) return;
  loop_.post([this] {
    will_flush_ = false;
    flush();
  });
}

void Tunnel::flush() {
  if (!end_) return;
  channel_->drain([this] { end_->write(channel_->output); });
  publish();
}

void Tunnel::publish() {
  const std::lock_guard lock{mutex_};
  published_ = counted_;
}

}  // namespace cbc::dedup
