#include "cbc-core/modes/content-aware/store/consistency_manager.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/modes/content-aware/store/group_replacement.hpp"
#include "cbc-core/modes/content-aware/store/table_writer.hpp"
#include "support/error.hpp"

namespace cbc::aware {

using namespace std::chrono_literals;

ConsistencyManager::ConsistencyManager(const Options& options, CacheIndex& index, std::size_t readers,
                                       std::function<void()> ask_for_flush)
    : options_{options}, index_{index}, ask_for_flush_{std::move(ask_for_flush)} {
  try {
    if (options.local_database.empty()) cluster_.emplace(options.size, readers);
  } catch (const SetupError& error) {
    throw SetupError{
        fmt::format("without --local-db the edge starts a PostgreSQL of its own, but {}", error.what())};
  }
}

// The thread gets a moment to drop its schema.
ConsistencyManager::~ConsistencyManager() {
  is_ending_ = true;
  index_.stop();
  if (!thread_.joinable()) return;
  for (const TimePoint deadline = Clock::now() + 2s; !has_ended_ && Clock::now() < deadline;)
    std::this_thread::sleep_for(2ms);
  is_out_of_time_ = true;
  thread_.join();
}

void ConsistencyManager::start() {
  thread_ = std::thread{[this] { run(); }};
}

void ConsistencyManager::run() {
  TimePoint not_before;
  Duration pause = 250ms;
  while (const auto origin = index_.await_origin(not_before)) {
    const TimePoint began = Clock::now();
    try {
      serve(*origin);
    } catch (const OtherVersion& error) {
      index_.close(error.what(), origin);
      if (std::exchange(last_failure_, error.what()) != error.what())
        spdlog::warn("queries are only matched exactly, as the local database is unfit: {}", error.what());
      // A database that was given may be upgraded, but a private one would only be made again as it is.
      if (cluster_) cluster_->stop();
      not_before = cluster_ ? never : Clock::now() + 2s;
    } catch (const std::exception& error) {
      index_.close(error.what());
      if (std::exchange(last_failure_, error.what()) != error.what() && !is_ending_)
        spdlog::warn("the local database has failed, so its queries go to the origin: {}", error.what());
      pause = Clock::now() - began > 10s ? 250ms : std::min<Duration>(2 * pause, 2s);
      not_before = Clock::now() + pause;
    }
    is_starting_ = false;
  }
  if (cluster_) cluster_->stop();
  has_ended_ = true;
}

void ConsistencyManager::serve(const OriginTraits& origin) {
  LocalSchema schema{cluster_ ? cluster_->start(origin, is_ending_) : options_.local_database, origin,
                     is_out_of_time_};
  GroupReplacement replacement{options_, index_, schema.connection()};
  index_.open(schema.access(), origin);
  is_starting_ = false;
  last_failure_.clear();
  spdlog::info("keeping rows in the schema {} of the local database", schema.access()->schema);
  TimePoint next_check = Clock::now() + 1s;
  while (!is_ending_) {
    CacheIndex::Work work = index_.take(replacement.is_busy() ? Clock::now() : next_check);
    if (work.is_for_other_origin) break;
    if (work.has_stuck_fill) ask_for_flush_();
    perform(std::move(work), schema, replacement.cycle());
    replacement.step();
    if (Clock::now() < next_check) continue;
    require_intact(schema.connection(), *schema.access());
    next_check = Clock::now() + 1s;
  }
  if (!cluster_) schema.remove();
}

void ConsistencyManager::make_table(LocalTable& table, LocalSchema& schema) {
  const auto refusal = schema.make(table);
  if (!refusal) return;
  spdlog::warn("queries on {} are only matched exactly, as the local database cannot hold it: {}",
               table.layout->name(), *refusal);
  index_.refuse(table);
}

void ConsistencyManager::perform(CacheIndex::Work work, LocalSchema& schema, std::int64_t cycle) {
  for (const CacheIndex::Task& task : work.tasks) {
    if (!schema.has(*task.table) && !task.table->is_refused) make_table(*task.table, schema);
  }
  std::erase_if(work.tasks, [&](const CacheIndex::Task& task) { return !schema.has(*task.table); });
  std::vector<std::pair<std::shared_ptr<LocalTable>, std::size_t>> written;
  LocalConnection& connection = schema.connection();
  // Fills alone change no row that a query could see.
  const bool has_changes = std::any_of(
      work.tasks.begin(), work.tasks.end(),
      [](const CacheIndex::Task& task) { return !task.changes.empty() || !task.replays.empty(); });
  try {
    if (has_changes) connection.query("BEGIN");
    for (CacheIndex::Task& task : work.tasks)
      written.emplace_back(task.table, TableWriter{index_, connection, task, cycle}.write());
    if (has_changes) connection.query("COMMIT");
  } catch (const Refused& refused) {
    if (!refused.blames_statement()) throw;
    connection.query("ROLLBACK");
    const auto& culprit = work.tasks[written.size()].table;
    spdlog::warn("suspended the local copy of {}, as the local database would not take a row: {}",
                 culprit->layout->name(), refused.what());
    for (const CacheIndex::Task& task : work.tasks) index_.give_up(task.table, task.table == culprit);
  }
  const auto to_drop = std::move(work.to_drop);
  index_.finish(std::move(work));
  for (const auto& [table, rows] : written) schema.analyse_if_grown(*table, rows);
  for (const auto& table : to_drop) schema.drop(*table);
}

}  // namespace cbc::aware
