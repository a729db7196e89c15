#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>

#include "cbc-core/cache/template.hpp"

namespace cbc::cache {

struct TemplateRules {
  Granularity granularity = Granularity::row;
  std::size_t most_templates = 10'000;
  std::set<std::string> never_cached_statements;  // Each as rule_text() gives it.
  std::set<std::string> never_cached_tables;      // Likewise, of TABLE or SCHEMA.TABLE.

  bool operator==(const TemplateRules&) const = default;
};

// A template's text without letter case, quotes, blanks and placeholder numbers, for matching what users
// write.
std::string rule_text(std::string_view template_text);

// Finds each statement's template, and routes changes to the watches on their tables. Thread-safe.
class TemplateRegistry {
 public:
  // `subscribe` asks for a table's changes. It must not call back.
  TemplateRegistry(TemplateRules rules, std::function<void(sql::Oid)> subscribe)
      : rules_{std::move(rules)}, subscribe_{std::move(subscribe)} {}

  std::shared_ptr<const Query> query(std::string_view sql, const sql::Dialect& dialect);

  // Returns the tags to drop.
  std::vector<Tag> match(const std::vector<Change>& changes);
  void confirm_subscription(sql::Oid table);

  // Each retires the templates that it could affect.
  void update_catalog(sql::CatalogUpdate update);
  void set_rules(TemplateRules rules);
  void retire_all();
  // Forgets every subscription too.
  void start_over(sql::Catalog catalog = {});

  std::shared_ptr<const sql::Catalog> catalog() const;
  std::vector<std::shared_ptr<const Template>> templates() const;

 private:
  using Key = std::pair<std::string, sql::Dialect>;

  struct SharedWatch {
    std::shared_ptr<Watch> watch;
    std::size_t users = 0;
  };

  std::shared_ptr<const Template> find_or_analyse(std::string_view sql, const sql::Tokens& tokens,
                                                  const sql::Dialect& dialect);
  void admit(const std::shared_ptr<Template>& fresh);
  void apply_rules(Template& fresh) const;
  std::shared_ptr<Watch> acquire_watch(WatchRule rule, const std::string& table_name);
  void release_watch(const Watch& watch);
  bool is_subscribed(const Template& candidate) const;
  void make_room();
  void retire_if(const std::function<bool(const Template&)>& doomed);

  mutable std::mutex mutex_;
  TemplateRules rules_;
  std::function<void(sql::Oid)> subscribe_;
  std::shared_ptr<const sql::Catalog> catalog_ = std::make_shared<sql::Catalog>();
  std::map<Key, std::shared_ptr<const Template>> templates_;
  std::size_t text_bytes_ = 0;
  std::map<WatchRule, SharedWatch> watches_;
  std::map<sql::Oid, std::set<Watch*>> watches_by_table_;
  std::map<sql::Oid, bool> subscriptions_;  // True once confirmed.
  std::vector<std::weak_ptr<const Template>> awaiting_subscription_;
  std::uint64_t next_watch_id_ = 0;
};

}  // namespace cbc::cache
