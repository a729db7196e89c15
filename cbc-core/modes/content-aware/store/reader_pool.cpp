#include "cbc-core/modes/content-aware/store/reader_pool.hpp"

#include <spdlog/spdlog.h>

#include "cbc-core/modes/content-aware/store/local_schema.hpp"

namespace cbc::aware {

void ReaderPool::submit(const std::shared_ptr<Job>& job, TimePoint now) {
  for (Reader& reader : readers_) {
    if (reader.job && reader.watch && now - reader.began_at > 2 * longest_local_wait)
      fail(reader, "it has stopped answering");
  }
  jobs_.push_back(job);
  serve();
}

// The first free reader is taken, so that few backends do most of the work and stay warm.
void ReaderPool::serve() {
  for (Reader& reader : readers_) {
    while (!reader.job && !jobs_.empty()) {
      reader.job = jobs_.front().lock();
      jobs_.pop_front();
      if (!reader.job) continue;
      if (reader.job->table->is_gone) {
        finish(reader);
      } else if (reader.access != reader.job->table->access) {
        connect(reader);
      } else {
        step(reader, true);
      }
    }
  }
}

// Connecting blocks, so another thread does it. The reader is taken, so nothing else touches its connection.
void ReaderPool::connect(Reader& reader) {
  reader.watch.reset();
  reader.access = reader.job->table->access;
  reader.connecting = std::jthread{[this, &reader] {
    std::optional<std::string> failure;
    try {
      reader.connection.emplace(reader.access->connection_string, longest_local_wait, stopping_);
      require_intact(*reader.connection, *reader.access);
    } catch (const DatabaseError& error) {
      failure = error.what();
    }
    loop_.post([this, &reader, failure] {
      reader.connecting.join();
      failure ? fail(reader, *failure) : step(reader, true);
      serve();
    });
  }};
}

void ReaderPool::step(Reader& reader, bool is_first) {
  Job& job = *reader.job;
  try {
    if (!reader.watch) {
      reader.watch.emplace(loop_, reader.connection->socket(), [this, &reader] {
        step(reader, false);
        serve();
      });
    }
    if (is_first) {
      reader.began_at = Clock::now();
      reader.connection->begin(job.statement, {&job.statement.values, 1}, job.most_bytes);
    }
    if (is_first || !reader.connection->advance())
      return reader.watch->await(reader.connection->has_unsent());
    job.rows = reader.connection->take_rows();
  } catch (const Refused& refused) {
    if (!refused.blames_statement() && !job.table->is_gone) return fail(reader, refused.what());
    spdlog::debug("a query goes to the origin, as the local database refused it: {}", refused.what());
  } catch (const std::runtime_error& error) {
    return fail(reader, error.what());
  }
  finish(reader);
}

void ReaderPool::fail(Reader& reader, const std::string& reason) {
  index_.report_failure(*std::exchange(reader.access, nullptr), reason);
  reader.watch.reset();
  reader.connection.reset();
  finish(reader);
}

void ReaderPool::finish(Reader& reader) {
  const auto job = std::move(reader.job);
  job->is_done = true;
  job->wake();
}

}  // namespace cbc::aware
