#pragma once

#include "cbc-core/modes/pages/instance.hpp"
#include "cbc-core/modes/pages/replica_worker.hpp"
#include "cbc-core/modes/pages/search_path.hpp"
#include "cbc-core/modes/replica/standby.hpp"
#include "cbc-core/session/database.hpp"
#include "cbc-core/wire/startup.hpp"

namespace cbc::pages {

// Findings are what the site asked of the database while it made one page.
struct Findings {
  Instances instances;
  bool are_complete = true;  // False if the page may depend on anything else.
  bool used_origin = false;
};

// The Sniffer learns the map from pages to queries. A statement belongs to the page that its connection has
// announced, or else to every page that is being made. Thread-safe.
class Sniffer {
 public:
  using PageId = std::uint64_t;

  // `followed` has the real catalog.
  Sniffer(session::Database& followed, ReplicaWorker::Submit submit)
      : followed_{followed}, submit_{std::move(submit)} {}

  std::unique_ptr<replica::StatementObserver> observer(const wire::Startup& startup);
  // A session that has announced this page, or none, sends the origin a statement.
  void on_origin(std::optional<PageId> announced);
  // Nothing while there is no connection to the replica.
  void set_polling_settings(std::optional<PollingSettings> polling);

  PageId open();
  Findings close(PageId id);

 private:
  class Session;

  struct Window {
    Findings findings;
    std::size_t bytes = 0;  // Of its instances.
    int reads_under_way = 0;
    bool is_announced = false;
    std::uint64_t withheld_before = 0;
  };

  // The types of a statement's parameters, once they are known.
  using Shape = std::optional<std::vector<sql::Oid>>;

  // These need the lock.
  std::vector<PageId> pages_of(std::optional<PageId> announced);
  void add(Window& window, std::span<const std::shared_ptr<Instance>> instances);
  void give_up(Window& window);
  std::shared_ptr<Instance> understand(const replica::StatementObserver::Run& run, bool is_plain);
  Shape parameter_types(const cache::Query& query, const std::vector<sql::Oid>& declared);

  session::Database& followed_;
  ReplicaWorker::Submit submit_;
  std::mutex mutex_;
  std::optional<PollingSettings> polling_;
  std::optional<AssumedSearchPath> search_path_;
  cache::QueryMemo memo_{followed_.templates};
  std::map<std::string, Shape> shapes_;
  std::size_t bytes_of_shapes_ = 0;
  std::size_t shapes_asked_ = 0;
  std::uint64_t withheld_ = 0;  // Statements that were put down to one page, or to none.
  // A connection may still bear the number of a page of our last life.
  PageId last_id_ = std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds{1};
  std::map<PageId, Window> windows_;
  std::size_t bytes_of_windows_ = 0;
};

}  // namespace cbc::pages
