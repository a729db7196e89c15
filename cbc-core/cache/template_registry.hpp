#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>

#include "cbc-core/cache/matcher.hpp"
#include "cbc-core/cache/rules.hpp"

namespace cbc::cache {

// A TemplateRegistry finds each statement's template, and keeps it while its verdict holds. It is
// thread-safe.
class TemplateRegistry {
 public:
  // `subscribe` asks for a channel's changes. It must not call back.
  TemplateRegistry(TemplateRules rules, std::function<void(Channel)> subscribe, Trace* trace = nullptr)
      : rules_{std::move(rules)}, matcher_{std::move(subscribe), trace} {}

  std::shared_ptr<const Query> query(std::string_view sql, const sql::Dialect& dialect);
  std::shared_ptr<const Template> find_or_analyse(std::string_view sql, const sql::Tokens& tokens,
                                                  const sql::Dialect& dialect);

  // What a query may do in a session whose search path is not known. While there is no catalog, it is judged
  // by the last one. So this may decide what is pinned, but never what is cached.
  std::shared_ptr<const sql::Verdict> in_any_session(const Query& query) const;

  // These are the Matcher's, under the lock.
  std::vector<Tag> match(std::span<const Change> changes, TimePoint now);
  TimePoint next_due() const;
  void confirm_subscription(Channel channel);

  // Each retires the templates that it could affect.
  void update_catalog(sql::CatalogUpdate update);
  void set_rules(TemplateRules rules);
  void retire_all();
  // Forgets every subscription too.
  void start_over(sql::Catalog catalog = {});

  // The memory that the templates take.
  std::size_t bytes() const;
  std::shared_ptr<const sql::Catalog> catalog() const;
  std::vector<std::shared_ptr<const Template>> templates() const;

 private:
  using Key = std::pair<std::string, sql::Dialect>;

  void admit(const std::shared_ptr<Template>& fresh, const sql::Tokens& tokens);
  void make_room();
  void retire_if(const std::function<bool(const Template&)>& doomed);

  mutable std::mutex mutex_;
  TemplateRules rules_;
  Matcher matcher_;
  std::shared_ptr<const sql::Catalog> catalog_ = std::make_shared<sql::Catalog>();
  std::shared_ptr<const sql::Catalog> last_catalog_ = catalog_;
  std::map<Key, std::shared_ptr<const Template>> templates_;
  std::size_t text_bytes_ = 0;
  std::size_t bytes_ = 0;
  std::uint64_t admissions_ = 0;
};

}  // namespace cbc::cache
