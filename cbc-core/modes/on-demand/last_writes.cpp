#include "cbc-core/modes/on-demand/last_writes.hpp"

#include <algorithm>

namespace cbc::demand {

// Threads may come in another order than that of their times.
void LastWrites::note(const sql::Verdict& writer, TimePoint now) {
  const std::lock_guard lock{mutex_};
  const auto raise = [now](TimePoint& last) { last = std::max(last, now); };
  if (writer.effects.runs_code) raise(anything_);
  for (const sql::Write& write : writer.writes) {
    for (const sql::Oid table : write.tables) {
      if (table == sql::any_table || !write.columns) {
        raise(table == sql::any_table ? anything_ : tables_[table].rows);
        continue;
      }
      for (const std::string& column : *write.columns) raise(tables_[table].columns[column]);
    }
  }
}

void LastWrites::note_anything(TimePoint now) {
  const std::lock_guard lock{mutex_};
  anything_ = std::max(anything_, now);
}

void LastWrites::forget_until(TimePoint time) {
  const std::lock_guard lock{mutex_};
  anything_ = std::max(anything_, time);
  for (auto table = tables_.begin(); table != tables_.end();) {
    auto& [rows, columns] = table->second;
    std::erase_if(columns, [time](const auto& column) { return column.second <= time; });
    table = rows <= time && columns.empty() ? tables_.erase(table) : std::next(table);
  }
}

bool LastWrites::have_overtaken(const sql::Verdict& reader, TimePoint asked_at) const {
  const std::lock_guard lock{mutex_};
  if (anything_ >= asked_at) return true;
  for (const sql::Read& read : reader.reads) {
    for (const sql::Oid oid : read.tables) {
      const auto table = tables_.find(oid);
      if (table == tables_.end()) continue;
      if (table->second.rows >= asked_at) return true;
      for (const auto& [column, written_at] : table->second.columns) {
        if (written_at >= asked_at && std::count(read.columns.begin(), read.columns.end(), column))
          return true;
      }
    }
  }
  return false;
}

}  // namespace cbc::demand
