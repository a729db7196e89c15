#include "cbc-core/modes/content-aware/store/readers.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/modes/content-aware/store/workspace.hpp"

namespace cbc::aware {

void Readers::submit(const std::shared_ptr<Job>& job, TimePoint now) {
  for (Seat& seat : seats_) {
    if (seat.job && seat.watch && now - seat.began_at > 2 * longest_local_wait)
      fail(seat, "it has stopped answering");
  }
  jobs_.push_back(job);
  serve();
}

// The first free seat is taken, so that few backends do most of the work and stay warm.
void Readers::serve() {
  for (Seat& seat : seats_) {
    while (!seat.job && !jobs_.empty()) {
      seat.job = jobs_.front().lock();
      jobs_.pop_front();
      if (!seat.job) continue;
      if (seat.job->table->is_gone) {
        finish(seat);
      } else if (seat.access != seat.job->table->access) {
        connect(seat);
      } else {
        step(seat, true);
      }
    }
  }
}

// That blocks, so another thread does it. The seat is taken, so nothing else touches its connection.
void Readers::connect(Seat& seat) {
  seat.watch.reset();
  seat.access = seat.job->table->access;
  seat.connecting = std::jthread{[this, &seat] {
    std::optional<std::string> failure;
    try {
      seat.connection.emplace(seat.access->connection_string, longest_local_wait, stopping_);
      require_intact(*seat.connection, *seat.access);
    } catch (const DatabaseError& error) {
      failure = error.what();
    }
    loop_.post([this, &seat, failure] {
      seat.connecting.join();
      failure ? fail(seat, *failure) : step(seat, true);
      serve();
    });
  }};
}

void Readers::step(Seat& seat, bool is_first) {
  Job& job = *seat.job;
  try {
    if (!seat.watch) {
      seat.watch.emplace(loop_, seat.connection->socket(), [this, &seat] {
        step(seat, false);
        serve();
      });
    }
    if (is_first) {
      seat.began_at = Clock::now();
      seat.connection->begin(job.statement, {&job.statement.values, 1}, job.most_bytes);
    }
    if (is_first || !seat.connection->advance()) return seat.watch->await(seat.connection->has_unsent());
    job.rows = seat.connection->take_rows();
  } catch (const Refused& refused) {
    if (!refused.blames_statement() && !job.table->is_gone) return fail(seat, refused.what());
    spdlog::debug("a query goes to the origin, as the local database refused it: {}", refused.what());
  } catch (const std::runtime_error& error) {
    return fail(seat, error.what());
  }
  finish(seat);
}

void Readers::fail(Seat& seat, const std::string& reason) {
  index_.report_failure(*std::exchange(seat.access, nullptr), reason);
  seat.watch.reset();
  seat.connection.reset();
  finish(seat);
}

void Readers::finish(Seat& seat) {
  const auto job = std::move(seat.job);
  job->is_done = true;
  job->wake();
}

}  // namespace cbc::aware
