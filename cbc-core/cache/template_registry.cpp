#include "cbc-core/cache/template_registry.hpp"

#include <algorithm>

namespace cbc::cache {
namespace {

constexpr std::size_t most_template_text = 32 << 20;
constexpr std::size_t most_template_bytes = 128 << 20;

// An estimate. A template names each table that it reaches, so it grows with partitions and views too.
std::size_t bytes_of(const Template& known) {
  constexpr std::size_t per_name = 100, per_table = 64, per_time = 600;
  const sql::Verdict& verdict = known.verdict;
  std::size_t sum = sizeof known + 2 * known.text.size() + verdict.resolution.size() +
                    per_name * (verdict.relation_names.size() + verdict.text_literals.size()) +
                    per_time * verdict.times.size();
  for (const sql::Read& read : verdict.reads)
    sum += sizeof read + per_table * read.tables.size() +
           per_name * (read.columns.size() + read.bindings.size());
  for (const sql::Write& write : verdict.writes) sum += sizeof write + per_table * write.tables.size();
  return sum;
}

}  // namespace

std::shared_ptr<const Query> TemplateRegistry::query(std::string_view sql, const sql::Dialect& dialect) {
  const auto tokens = sql::is_readable(sql, dialect) ? sql::scan(sql) : std::nullopt;
  if (!tokens) return Query::unreadable(sql::has_only_plain_statements(sql));
  return Query::make(find_or_analyse(sql, *tokens, dialect), *tokens);
}

std::shared_ptr<const Template> TemplateRegistry::find_or_analyse(std::string_view sql,
                                                                  const sql::Tokens& tokens,
                                                                  const sql::Dialect& dialect) {
  const Key key{tokens.template_text, dialect};
  std::unique_lock lock{mutex_};
  while (true) {
    if (const auto found = templates_.find(key); found != templates_.end()) return found->second;
    const auto catalog = catalog_;
    const auto leeway_now = [&] { return rules_.leeway_for(tokens, catalog->globals().change_source); };
    const sql::Leeway leeway = leeway_now();
    lock.unlock();
    const auto fresh = std::make_shared<Template>();
    fresh->text = tokens.template_text;
    fresh->dialect = dialect;
    fresh->verdict = sql::analyse(sql, tokens, *catalog, dialect, leeway);
    // Utility statements carry endless one-off names, and the catalog cannot change their verdict.
    if (fresh->verdict.is_utility) return fresh;
    lock.lock();
    if (catalog == catalog_ && leeway == leeway_now() && !templates_.contains(key)) admit(fresh, tokens);
  }
}

// A name that two schemas have means something else when they are searched in the opposite order.
std::shared_ptr<const sql::Verdict> TemplateRegistry::in_any_session(const Query& query) const {
  std::unique_lock lock{mutex_};
  if (query.of->in_any_session && !query.of->retired) return query.of->in_any_session;
  const auto catalog = last_catalog_;
  lock.unlock();
  sql::NameSet schemas;
  for (const auto& [oid, relation] : catalog->relations()) schemas.insert(relation->schema);
  for (const auto& [name, overloads] : catalog->globals().functions) {
    for (const sql::Function& function : overloads) schemas.insert(function.schema);
  }
  schemas.erase("information_schema");
  const auto tokens = sql::scan(query.bare_text);
  const auto judge = [&](std::vector<std::string> path) {
    return tokens ? sql::analyse(query.bare_text, *tokens, *catalog, {std::move(path)}) : query.verdict();
  };
  const auto verdict = std::make_shared<sql::Verdict>(judge({schemas.begin(), schemas.end()}));
  verdict->pins.lasting |=
      judge({schemas.rbegin(), schemas.rend()}).relation_names != verdict->relation_names;
  lock.lock();
  return query.of->in_any_session = verdict;
}

void TemplateRegistry::admit(const std::shared_ptr<Template>& fresh, const sql::Tokens& tokens) {
  make_room();
  fresh->id = ++admissions_;
  auto [needs, tolerance] = rules_.apply(*fresh, tokens, catalog_->globals().change_source);
  matcher_.attach(fresh, std::move(needs), tolerance);
  text_bytes_ += fresh->text.size();
  bytes_ += bytes_of(*fresh);
  templates_[{fresh->text, fresh->dialect}] = fresh;
}

// Retires the least used tenth, so that the sweep's cost is spread over many admissions.
void TemplateRegistry::make_room() {
  while (!templates_.empty() && (templates_.size() >= rules_.most_templates ||
                                 text_bytes_ > most_template_text || bytes_ > most_template_bytes)) {
    std::vector<std::pair<std::uint64_t, const Template*>> uses;
    for (const auto& [key, known] : templates_) uses.emplace_back(known->hits + known->forwards, known.get());
    const auto last = uses.begin() + uses.size() / 10;
    std::nth_element(uses.begin(), last, uses.end());
    for (auto use = uses.begin(); use <= last; ++use) use->second->retired = true;
    retire_if([](const Template& known) { return known.retired.load(); });
  }
}

void TemplateRegistry::retire_if(const std::function<bool(const Template&)>& doomed) {
  std::erase_if(templates_, [&](const auto& entry) {
    const Template& known = *entry.second;
    if (!doomed(known)) return false;
    known.retired = true;
    text_bytes_ -= known.text.size();
    bytes_ -= bytes_of(known);
    matcher_.detach(known);
    return true;
  });
}

std::vector<Tag> TemplateRegistry::match(std::span<const Change> changes, TimePoint now) {
  const std::lock_guard lock{mutex_};
  return matcher_.match(changes, now);
}

TimePoint TemplateRegistry::next_due() const {
  const std::lock_guard lock{mutex_};
  return matcher_.next_due();
}

void TemplateRegistry::confirm_subscription(Channel channel) {
  const std::lock_guard lock{mutex_};
  matcher_.confirm_subscription(channel);
}

void TemplateRegistry::update_catalog(sql::CatalogUpdate update) {
  const bool affects_all = update.globals.has_value();
  const auto next = std::make_shared<sql::Catalog>(*catalog());
  const std::set<std::string> touched = next->apply(std::move(update));
  const std::lock_guard lock{mutex_};
  last_catalog_ = catalog_ = next;
  retire_if([&](const Template& known) {
    const auto& names = known.verdict.relation_names;
    return affects_all ||
           std::any_of(names.begin(), names.end(), [&](const auto& n) { return touched.contains(n); });
  });
}

void TemplateRegistry::set_rules(TemplateRules rules) {
  const std::lock_guard lock{mutex_};
  if (rules == rules_) return;
  rules_ = std::move(rules);
  retire_if([](const Template&) { return true; });
}

void TemplateRegistry::retire_all() {
  const std::lock_guard lock{mutex_};
  retire_if([](const Template&) { return true; });
}

void TemplateRegistry::start_over(sql::Catalog catalog) {
  const std::lock_guard lock{mutex_};
  retire_if([](const Template&) { return true; });
  catalog_ = std::make_shared<sql::Catalog>(std::move(catalog));
  matcher_.forget_subscriptions();
}

std::size_t TemplateRegistry::bytes() const {
  const std::lock_guard lock{mutex_};
  return bytes_;
}

std::shared_ptr<const sql::Catalog> TemplateRegistry::catalog() const {
  const std::lock_guard lock{mutex_};
  return catalog_;
}

std::vector<std::shared_ptr<const Template>> TemplateRegistry::templates() const {
  std::vector<std::shared_ptr<const Template>> all;
  const std::lock_guard lock{mutex_};
  all.reserve(templates_.size());
  for (const auto& [key, known] : templates_) all.push_back(known);
  return all;
}

}  // namespace cbc::cache
