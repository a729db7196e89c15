#pragma once

#include <fmt/format.h>
#include <poll.h>

#include <array>
#include <thread>

#include "cbc-core/origin/catalog_reader.hpp"
#include "cbc-core/origin/commit_publisher.hpp"
#include "cbc-core/origin/slot.hpp"

namespace cbc::origin {

// PostgresIo gives the CommitPublisher a real server and the real clock. It decides nothing.
class PostgresIo final : public CommitPublisher::Io {
 public:
  // `database` was made from the same string.
  PostgresIo(const std::string& connection_string, BlockingConnection& database, const Requests& requests,
             bool reads_verifiers)
      : requests_{requests},
        database_{database},
        reader_{database, sql::ChangeSource::wal, reads_verifiers},
        slot_{connection_string, database, requests.stopping()} {
    database_.query(prepare_look);
  }

  TimePoint now() const override { return Clock::now(); }
  void sleep_until(TimePoint when) override { std::this_thread::sleep_until(when); }
  void await_input(Duration timeout) override {
    const auto nanoseconds = timeout / std::chrono::nanoseconds{1};
    const timespec span{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
    std::array<pollfd, 2> sources{{{slot_.socket(), POLLIN}, {requests_.descriptor(), POLLIN}}};
    ::ppoll(sources.data(), sources.size(), &span, nullptr);
  }

  Look look() override {
    const pq::Rows rows = database_.query("EXECUTE look");
    return {Snapshot{rows[0].text(0)}, parse_position(rows[0].text(1)), parse_position(rows[0].text(2))};
  }
  std::uint64_t new_transaction_id() override {
    return database_.query("SELECT pg_current_xact_id()")[0].number(0);
  }
  void flush_wal() override {
    database_.query(fmt::format("SELECT pg_logical_emit_message(true, '{}', '')", flush_message_prefix));
  }

  cache::Position stream_start() const override { return slot_.start(); }
  void receive() override { slot_.receive(); }
  std::optional<StreamMessage> next_message() override { return slot_.next(); }
  void confirm(cache::Position position, TimePoint at) override { slot_.confirm(position, at); }

  CatalogWatch::Finding watch_catalog() override { return watch_.look(); }
  cache::Doubt restart_watch() override { return watch_.restart(); }
  std::optional<sql::CatalogUpdate> refresh_catalog(TimePoint at) override {
    auto update = reader_.refresh(at);
    if (update) watch_.on_catalog_changed();
    return update;
  }
  std::vector<cache::Change> take_catalog_changes() override { return reader_.take_changes(); }
  const sql::Catalog& catalog() const override { return reader_.catalog(); }

 private:
  static constexpr std::string_view prepare_look =
      "PREPARE look AS SELECT pg_current_snapshot(), pg_current_wal_flush_lsn(), pg_current_wal_insert_lsn()";

  const Requests& requests_;
  BlockingConnection& database_;
  CatalogReader reader_;
  CatalogWatch watch_{database_};
  Slot slot_;
};

}  // namespace cbc::origin
