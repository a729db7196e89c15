#include "cbc-core/content-aware/store/readers.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/content-aware/store/workspace.hpp"

namespace cbc::aware {

Readers::~Readers() {
  const std::lock_guard lock{mutex_};
  stopping_ = true;
  has_jobs_.notify_all();
}

void Readers::start(std::size_t count) {
  while (threads_.size() < count) threads_.emplace_back([this] { run(); });
}

void Readers::submit(const std::shared_ptr<Job>& job) {
  {
    const std::lock_guard lock{mutex_};
    jobs_.push_back(job);
  }
  has_jobs_.notify_one();
}

void Readers::run() {
  Seat seat;
  while (true) {
    std::unique_lock lock{mutex_};
    has_jobs_.wait(lock, [&] { return stopping_ || !jobs_.empty(); });
    if (stopping_) return;
    const auto job = jobs_.front().lock();
    jobs_.pop_front();
    lock.unlock();
    if (!job) continue;
    if (!job->table->is_gone) perform(*job, seat);
    job->is_done = true;
    job->wake();
  }
}

void Readers::perform(Job& job, Seat& seat) {
  const auto& access = job.table->access;
  try {
    if (seat.access != access) {
      seat.connection.emplace(access->connection_string, longest_local_wait, stopping_);
      require_intact(*seat.connection, *access);
      seat.access = access;
    }
    job.rows = seat.connection->select(job.statement, job.most_bytes);
  } catch (const DatabaseError& error) {
    const auto* const refused = dynamic_cast<const Refused*>(&error);
    if (refused && (refused->blames_statement() || job.table->is_gone)) {
      return spdlog::debug("a query goes to the origin, as the local database refused it: {}", error.what());
    }
    seat.access.reset();
    index_.report_failure(*access, error.what());
  }
}

}  // namespace cbc::aware
