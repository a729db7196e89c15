#pragma once

#include "cbc-core/session/database.hpp"

namespace cbc::fuzz {

inline constexpr std::string_view sample_server = "server";
inline constexpr sql::Oid sample_table = 20'001;

// The tables t (with a child) and u (with a policy), the view v, the sequence s, and a few functions.
sql::CatalogUpdate sample_catalog();
sql::Dialect sample_dialect();

// A SampleEdge has that catalog and a link, whose other end is a test or a fuzzer.
class SampleEdge {
 public:
  explicit SampleEdge(cache::Granularity granularity = cache::Granularity::row);

  void answer_requests(TimePoint now);
  void apply(const link::Progress& progress, TimePoint now = {});

  session::Database database;
  session::Options options;

 private:
  std::vector<sql::Oid> unconfirmed_;
};

}  // namespace cbc::fuzz
