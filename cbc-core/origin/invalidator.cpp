#include "cbc-core/origin/invalidator.hpp"

#include <spdlog/spdlog.h>

#include <deque>
#include <unordered_set>

namespace cbc::origin {
namespace {

constexpr std::size_t most_edges = 1000;
// An edge that falls this far behind is cut off, and starts empty when it returns.
constexpr std::size_t largest_backlog = 32 << 20;
constexpr std::size_t most_waiting_pings = 1000;

}  // namespace

// A Subscriber is the link of an edge that has said hello. It sends the whole catalog first, and a Pong only
// behind the changes that its round covers.
class Invalidator::Subscriber final : public EdgeLink {
 public:
  explicit Subscriber(Invalidator& invalidator) : EdgeLink{invalidator.loop_}, invalidator_{invalidator} {}

  void start(std::shared_ptr<net::SocketChannel> channel) {
    spdlog::info("an edge has joined");
    channel->hand_to(shared_from_this());
    channel_ = std::move(channel);
    note_sign_of_life();
    sql::CatalogUpdate everything{invalidator_.catalog_.globals()};
    for (const auto& [oid, relation] : invalidator_.catalog_.relations())
      everything.changed.push_back(*relation);
    send(std::move(everything));
    send(invalidator_.positions_);
    on_channel_event();
  }

  void on_channel_event() override {
    while (!is_dropped()) {
      const wire::Framed framed = wire::next_message(channel_->input.view(), link::largest_to_origin);
      if (std::holds_alternative<wire::Incomplete>(framed)) break;
      const auto* const message = std::get_if<wire::Message>(&framed);
      const auto request = message ? link::read_to_origin(*message) : std::nullopt;
      if (!request) return drop("it does not speak the link's protocol");
      channel_->input.consume(message->bytes.size());
      std::visit([this](const auto& fields) { on(fields); }, *request);
    }
    if (channel_->ended()) return drop(channel_->failure());
    flush();
  }

  void tell(const News& news) {
    if (is_dropped()) return;
    if (news.catalog) send(*news.catalog);
    link::ProgressView progress{{}, news.progress.reached, news.progress.doubt};
    for (const cache::Change& change : news.progress.changes) {
      const bool is_followed = followed_.contains(change.table);
      if (is_followed || channels_.contains(change.table)) progress.changes.push_back({&change, is_followed});
    }
    link::write(channel_->output, progress);
    for (; !pings_.empty() && pings_.front().first <= news.answered_round; pings_.pop_front()) {
      send(link::Pong{pings_.front().second});
    }
    flush();
  }

 private:
  void on(const link::Hello&) { drop("it has said hello twice"); }
  void on(const link::OpenRelay&) { drop("it wants a relay on the link of its invalidations"); }

  void on(const link::Subscribe& request) {
    channels_.insert(request.channel);
    send(link::Subscribed{request.channel});
  }

  void on(const link::FollowRows& request) {
    followed_.insert(request.table);
    invalidator_.requests_.want_images();
    const auto last = invalidator_.last_changes_.find(request.table);
    send(link::FollowingRows{request.table, last == invalidator_.last_changes_.end() ? 0 : last->second});
  }

  void on(const link::Ping& ping) {
    note_sign_of_life();
    if (pings_.size() == most_waiting_pings) return drop("the change stream has not moved for too long");
    pings_.emplace_back(invalidator_.requests_.ping(ping), ping.id);
  }

  void on(const link::BeAlert& alert) { invalidator_.requests_.alert(alert); }

  void on(const link::Report& report) {
    has_reported_ = true;
    if (invalidator_.takes_reports()) invalidator_.pass_on(report.changes, this);
  }

  // Any other kind of message converts to this.
  void on(const link::ToOrigin& message) {
    for (const auto& mode : invalidator_.modes_) mode->on_message(id_, *this, message);
  }

  void flush() {
    if (is_dropped()) return;
    channel_->pump(true);
    if (channel_->backlog() > largest_backlog) drop("it is not reading its invalidations");
  }

  void on_dropped(const std::string& reason) override {
    reason.empty() ? spdlog::info("an edge has left") : spdlog::warn("dropped an edge: {}", reason);
    for (const auto& mode : invalidator_.modes_) mode->on_edge_left(id_);
    // Its last reports may be lost.
    if (has_reported_ && invalidator_.takes_reports())
      invalidator_.pass_on({cache::Change::of_whole_table(sql::any_table)}, this);
  }

  Invalidator& invalidator_;
  const EdgeId id_ = ++invalidator_.admissions_;
  std::unordered_set<cache::Channel> channels_;
  std::unordered_set<sql::Oid> followed_;
  std::deque<std::pair<std::uint64_t, std::uint64_t>> pings_;  // Our round, and the edge's id.
  bool has_reported_ = false;
};

Invalidator::~Invalidator() { on_stream_lost("it is shutting down"); }

std::optional<std::string> Invalidator::admit(std::shared_ptr<net::SocketChannel> channel) {
  if (!outage_.empty()) return outage_;
  subscribers_.remove_if([](const auto& subscriber) { return subscriber->is_dropped(); });
  if (subscribers_.size() == most_edges) return fmt::format("it has {} edges already", most_edges);
  subscribers_.emplace_back(std::make_shared<Subscriber>(*this))->start(std::move(channel));
  return std::nullopt;
}

void Invalidator::publish(News news) {
  for (const auto& subscriber : subscribers_) subscriber->tell(news);
  for (const cache::Change& change : news.progress.changes)
    last_changes_[change.table] = news.progress.reached.rows;
  if (news.catalog) {
    for (const sql::Oid table : news.catalog->removed) last_changes_.erase(table);
    catalog_.apply(std::move(*news.catalog));
  }
  positions_ = {{}, news.progress.reached};
}

void Invalidator::pass_on(std::vector<cache::Change> changes, const Subscriber* reporter) {
  const News news{.progress = {std::move(changes)}};
  for (const auto& subscriber : subscribers_) {
    if (subscriber.get() != reporter) subscriber->tell(news);
  }
}

void Invalidator::on_stream_lost(const std::string& reason) {
  outage_ = reason;
  catalog_ = {};
  for (const auto& subscriber : subscribers_) subscriber->refuse(reason);
  subscribers_.clear();
  positions_ = {};
  last_changes_.clear();
}

}  // namespace cbc::origin
