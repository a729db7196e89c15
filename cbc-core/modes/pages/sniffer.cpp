#include "cbc-core/modes/pages/sniffer.hpp"

#include <fmt/format.h>
#include <strings.h>

#include <algorithm>
#include <charconv>

namespace cbc::pages {
namespace {

constexpr std::size_t most_instances_of_a_page = 1000;
constexpr std::size_t most_bytes_of_a_read = 4 << 20;
// Past the first, the page that asks for more is not stored. Past the second, all shapes are learned again.
constexpr std::size_t most_bytes_of_windows = 64 << 20, most_bytes_of_shapes = 16 << 20;
// They share the replica's connection with the cycle.
constexpr std::size_t most_shapes_asked = 32;
constexpr Sniffer::PageId no_page = 0;

bool wants_binary(std::string_view arguments) {
  const auto formats = wire::read_arguments(arguments).value_or(wire::Arguments{}).binary_results;
  return std::count(formats.begin(), formats.end(), true) > 0;
}

}  // namespace

class Sniffer::Session final : public replica::StatementObserver {
 public:
  Session(Sniffer& sniffer, wire::Startup startup) : sniffer_{sniffer}, startup_{std::move(startup)} {}
  ~Session() override { end_read(false); }

  void on_directive(const session::Directive& directive) override {
    if (directive.name != "page") return;
    if (std::from_chars(directive.value.begin(), directive.value.end(), announced_.emplace()).ec !=
        std::errc{})
      announced_.reset();
  }

  void on_set() override { has_own_settings_ = true; }

  void on_origin() override {
    end_read(false);
    sniffer_.on_origin(announced_);
  }

  void on_standby(std::span<const Run> runs) override {
    const std::lock_guard lock{sniffer_.mutex_};
    pages_ = sniffer_.pages_of(announced_);
    if (pages_.empty()) return;
    for (const PageId id : pages_) ++sniffer_.windows_.at(id).reads_under_way;
    const bool is_followed = sniffer_.polling_ && sniffer_.polling_->database == startup_.database();
    const bool is_plain = is_followed && is_like(*sniffer_.polling_);
    std::size_t bytes = 0;
    for (const Run& run : runs) {
      const bool fits = instances_.size() < most_instances_of_a_page && bytes < most_bytes_of_a_read;
      instances_.push_back(is_followed && fits ? sniffer_.understand(run, is_plain) : nullptr);
      if (instances_.back()) bytes += instances_.back()->charge();
    }
    if (is_plain && runs.size() == 1 && !wants_binary(runs.front().arguments)) rows_.emplace();
  }

  void on_reply(const session::Reply& reply) override {
    const char type = reply.type;
    if (type == wire::reply::ready || type == wire::reply::error) return end_read(type == wire::reply::ready);
    if (!reply.is_whole || type == wire::reply::portal_suspended) rows_.reset();
    if (!rows_ || type != wire::reply::data_row) return;
    for (const auto value : wire::read_values(reply.message.body())) rows_->add(value);
    rows_->end_row();
  }

 private:
  bool is_like(const PollingSettings& polling) const {
    const auto agrees = [&](const auto& parameter) {
      const auto& [name, value] = parameter;
      if (name == "client_encoding") return strcasecmp(value.c_str(), polling.encoding.c_str()) == 0;
      return name == "user" ? value == polling.user : name == "database" || name == "application_name";
    };
    return polling.is_standard && !has_own_settings_ &&
           std::all_of(startup_.parameters.begin(), startup_.parameters.end(), agrees);
  }

  void end_read(bool has_succeeded) {
    const auto instances = std::exchange(instances_, {});
    const auto rows = std::exchange(rows_, std::nullopt);
    has_succeeded &= std::count(instances.begin(), instances.end(), nullptr) == 0;
    if (has_succeeded && rows) instances.front()->rows = rows;
    const std::lock_guard lock{sniffer_.mutex_};
    for (const PageId id : std::exchange(pages_, {})) {
      const auto window = sniffer_.windows_.find(id);
      if (window == sniffer_.windows_.end()) continue;
      --window->second.reads_under_way;
      has_succeeded ? sniffer_.add(window->second, instances) : sniffer_.give_up(window->second);
    }
  }

  Sniffer& sniffer_;
  const wire::Startup startup_;
  std::optional<PageId> announced_;
  bool has_own_settings_ = false;

  // Of the read that is under way.
  std::vector<PageId> pages_;
  std::vector<std::shared_ptr<Instance>> instances_;
  std::optional<RowDigest> rows_;
};

std::unique_ptr<replica::StatementObserver> Sniffer::observer(const wire::Startup& startup) {
  return std::make_unique<Session>(*this, startup);
}

void Sniffer::on_origin(std::optional<PageId> announced) {
  const std::lock_guard lock{mutex_};
  for (const PageId id : pages_of(announced)) {
    give_up(windows_.at(id));
    windows_.at(id).findings.used_origin = true;
  }
}

void Sniffer::set_polling_settings(std::optional<PollingSettings> polling) {
  const std::lock_guard lock{mutex_};
  polling_ = std::move(polling);
  shapes_.clear();
  bytes_of_shapes_ = shapes_asked_ = 0;
}

Sniffer::PageId Sniffer::open() {
  const std::lock_guard lock{mutex_};
  windows_[++last_id_].withheld_before = withheld_;
  return last_id_;
}

Findings Sniffer::close(PageId id) {
  const std::lock_guard lock{mutex_};
  Window window = std::move(windows_.extract(id).mapped());
  bytes_of_windows_ -= window.bytes;
  window.findings.are_complete &= window.reads_under_way == 0;
  // A page that has not announced itself may have had a connection that still bore another number.
  window.findings.are_complete &= window.is_announced || window.withheld_before == withheld_;
  return std::move(window.findings);
}

void Sniffer::add(Window& window, std::span<const std::shared_ptr<Instance>> instances) {
  if (!window.findings.are_complete) return;
  Instances& found = window.findings.instances;
  for (const auto& instance : instances) {
    found.push_back(instance);
    window.bytes += instance->charge();
    bytes_of_windows_ += instance->charge();
  }
  if (found.size() > most_instances_of_a_page || bytes_of_windows_ > most_bytes_of_windows) give_up(window);
}

void Sniffer::give_up(Window& window) {
  window.findings.are_complete = false;
  window.findings.instances.clear();
  bytes_of_windows_ -= std::exchange(window.bytes, 0);
}

// A connection whose page has ended may have gone back to a pool, and now work for any.
std::vector<Sniffer::PageId> Sniffer::pages_of(std::optional<PageId> announced) {
  const auto own = announced ? windows_.find(*announced) : windows_.end();
  withheld_ += announced == no_page || own != windows_.end();
  if (announced == no_page) return {};
  if (own != windows_.end()) {
    own->second.is_announced = true;
    return {*announced};
  }
  std::vector<PageId> all;
  all.reserve(windows_.size());
  for (const auto& [id, window] : windows_) all.push_back(id);
  return all;
}

// Null if no change that we would hear of need come before its result changes.
std::shared_ptr<Instance> Sniffer::understand(const replica::StatementObserver::Run& run, bool is_plain) {
  if (auto catalog = followed_.templates.catalog(); !search_path_ || search_path_->catalog != catalog)
    search_path_.emplace(std::move(catalog));
  if (search_path_->catalog->globals().database != polling_->database) return nullptr;
  // Of a session with its own settings, the worst is assumed.
  const auto query = memo_.query(run.sql, {search_path_->schemas, !is_plain, !is_plain});
  const cache::Template& of = *query->of;
  of.forwards.fetch_add(1, std::memory_order_relaxed);
  const auto given = wire::read_arguments(run.arguments);
  const bool is_clear =
      search_path_->is_clear_for(of.verdict) && followed_.templates.catalog() == search_path_->catalog;
  of.last_refusal.store(is_clear ? query->refusal : sql::Reason::session, std::memory_order_relaxed);
  if (query->refusal != sql::Reason::none || !given || !is_clear) return nullptr;
  const auto types =
      given->parameters.empty() ? std::vector<sql::Oid>{} : parameter_types(*query, run.declared_types);
  auto tags = types ? query->tags(given->parameters, *types) : std::nullopt;
  const auto& hazardous = search_path_->catalog->globals().hazardous_types;
  if (!tags ||
      std::find_first_of(types->begin(), types->end(), hazardous.begin(), hazardous.end()) != types->end())
    return nullptr;
  return std::make_shared<Instance>(Instance{query, std::string{run.arguments}, *types, std::move(*tags),
                                             followed_.results.ticket(query->of)});
}

// The replica is asked in the background, so a statement's first page is not stored.
Sniffer::Shape Sniffer::parameter_types(const cache::Query& query, const std::vector<sql::Oid>& declared) {
  if (bytes_of_shapes_ >= most_bytes_of_shapes) {
    shapes_.clear();
    bytes_of_shapes_ = 0;
  }
  const std::string key = fmt::format("{} {} {}", query.of->id, fmt::join(declared, ","), query.bare_text);
  if (const auto known = shapes_.find(key); known != shapes_.end()) return known->second;
  if (shapes_asked_ >= most_shapes_asked) return std::nullopt;
  ++shapes_asked_;
  bytes_of_shapes_ += key.size() + 200;
  submit_([this, key, path = search_path_->schemas, sql = query.bare_text,
           given = declared](BlockingConnection& replica) {
    return [this, key, types = replica.parameter_types(sql, given, path)] {
      const std::lock_guard lock{mutex_};
      shapes_[key] = types;
      bytes_of_shapes_ += types ? types->size() * sizeof(sql::Oid) : 0;
      shapes_asked_ -= shapes_asked_ > 0;
    };
  });
  return shapes_[key];
}

}  // namespace cbc::pages
