#include "cbc-core/modes/content-aware/evaluator.hpp"

#include "cbc-core/modes/content-aware/query_sql.hpp"

namespace cbc::aware {
namespace {

const std::optional<CachedQuery::Top>& top_of(const CacheIndex::Cover& cover) {
  static const std::optional<CachedQuery::Top> none;
  return cover.queries.empty() ? none : cover.queries.front()->top;
}

void name_origins_columns(std::vector<wire::Field>& fields, const Layout& layout) {
  for (wire::Field& field : fields) {
    if (field.number == 0) continue;
    const Layout::Column& column = layout.columns.at(field.number - 1);
    field.table = layout.sides[column.side].table->oid;
    field.number = column.source->number;
  }
}

}  // namespace

Evaluator::Outcome Evaluator::advance(TimePoint now) {
  if (!began_at_) began_at_ = now;
  if (fence_) return await_fence(now);
  if (fetch_) return await_fetch(now);
  if (job_ && job_->is_done) return await_local_result(now);
  if (now >= *began_at_ + longest_local_wait) return Pass{};
  return job_ ? Wait{*began_at_ + longest_local_wait} : look_up(now);
}

Evaluator::Outcome Evaluator::look_up(TimePoint now) {
  auto finding = services_.index.look_up(instance_, awaited_, services_.wake);
  if (std::holds_alternative<CacheIndex::Uncovered>(finding)) return start_fetch(now);
  if (auto* const cover = std::get_if<CacheIndex::Cover>(&finding)) {
    cover_ = std::move(*cover);
    job_ = std::make_shared<ReaderPool::Job>();
    job_->table = cover_.table;
    job_->statement =
        local_query(instance_, *cover_.table, top_of(cover_), ResultLimits{largest_result()}.rows);
    job_->most_bytes = largest_result() * (mixes_formats(instance_) ? 2 : 1);
    job_->wake = services_.wake;
    services_.readers.submit(job_, now);
  }
  return Wait{*began_at_ + longest_local_wait};
}

Evaluator::Outcome Evaluator::await_local_result(TimePoint now) {
  const auto job = std::move(job_);
  if (!cover_.holds()) return advance(now);
  if (!job->rows) return Pass{};
  const std::size_t rows = job->rows->bodies.size();
  if (rows >= ResultLimits{largest_result()}.rows) return Pass{};
  // Rows have left the top, and those that follow it were never fetched.
  if (top_of(cover_) && rows < *instance_.limit) {
    services_.index.forget(cover_);
    return advance(now);
  }
  Outcome outcome = reply_from(*job->rows);
  if (std::holds_alternative<session::Result>(outcome)) services_.index.note_hit(cover_, now - *began_at_);
  return outcome;
}

Evaluator::Outcome Evaluator::reply_from(Rows& rows) const {
  name_origins_columns(rows.fields, *instance_.plan->layout);
  Reply reply{instance_, rows.fields};
  if (!reply.is_as_prepared()) return Pass{};
  const std::size_t count = instance_.plan->targets.size();
  for (const std::string& body : rows.bodies) {
    auto values = wire::read_values(body);
    for (std::size_t i = 0, next_copy = count; next_copy < values.size(); ++i) {
      if (!instance_.binary_results[i]) values[i] = values[next_copy++];
    }
    reply.add(values);
  }
  return session::Result::of(session::Result::Kind::hit, reply.finish());
}

Evaluator::Outcome Evaluator::start_fetch(TimePoint now) {
  if (may_fetch_ && !services_.reach_origin()) return Wait{*began_at_ + longest_local_wait};
  auto fill =
      may_fetch_ && services_.state.has_settings() ? services_.index.begin_fill(instance_, now) : nullptr;
  if (!fill) return Pass{};
  fetch_.emplace(instance_, std::move(fill), services_.origin, largest_result(), now);
  return Wait{};
}

Evaluator::Outcome Evaluator::await_fetch(TimePoint now) {
  const Fetch::Outcome outcome = fetch_->outcome();
  if (outcome == Fetch::Outcome::under_way) return Wait{};
  if (outcome == Fetch::Outcome::stopped) return session::ResultSource::Failure{fetch_->error()};
  if (outcome == Fetch::Outcome::unfit)
    services_.plans.pause_fetching(*instance_.read.query->of, instance_.fingerprint, now);
  if (outcome != Fetch::Outcome::fetched) return Pass{};
  services_.index.complete_fill(fetch_->take_fill(now), instance_.fingerprint, fetch_->ended());
  session::Database& database = services_.worker.database;
  if (database.write_policy == session::WritePolicy::fence_all)
    fence_.emplace(database.gate, session::Fence::of_read(fetch_->ended(), now), services_.wake);
  return await_fence(now);
}

Evaluator::Outcome Evaluator::await_fence(TimePoint now) {
  if (fence_ && !fence_->is_over(now)) return Wait{fence_->look_again_at()};
  return session::Result::of(session::Result::Kind::fetched, fetch_->take_reply());
}

}  // namespace cbc::aware
