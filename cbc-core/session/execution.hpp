#pragma once

#include <optional>
#include <string>

#include "cbc-core/session/statements.hpp"
#include "cbc-core/wire/frontend.hpp"

namespace cbc::session {

// An Execution is a Bind, perhaps a Describe, and an Execute, all of the unnamed portal. It is the extended
// protocol's unit of caching.
struct Execution {
  wire::Bind bind;
  bool describes = false;
  std::uint32_t row_limit = 0;
  std::size_t size = 0;  // Of its messages.
  // Of the Sync, or Flush and Sync, right behind them. Zero if there is none.
  std::size_t ending_size = 0;
};

// `input` starts with a Bind. Malformed stands for anything that is not an execution.
std::variant<Execution, wire::Incomplete, wire::Malformed> next_execution(std::string_view input);

// Whether the reply to its Parse is decided by settings and catalog objects that we watch.
bool has_lasting_shape(const sql::Verdict& verdict);

// The fingerprint of the entries of a query that reads settings, which covers their values too. Nothing if
// one is not known.
std::optional<std::string> fingerprint_with_settings(const cache::Query& query, const Settings& settings,
                                                     bool in_transaction);

// The keys of entries and of known Parses. Each replaces `key`, whose memory is used again.
void make_query_key(std::string& key, std::string_view fingerprint, std::string_view bare_text);
void make_execution_key(std::string& key, std::string_view fingerprint, const Prepared& prepared,
                        const Execution& execution);
void make_parse_key(std::string& key, std::string_view fingerprint, std::string_view bare_text,
                    std::string_view types);

// The query's calls of set_config() with these arguments of a Bind. Nothing unless each has a known value.
std::optional<std::vector<sql::Command>> set_configs_of(const cache::Query& query,
                                                        std::string_view arguments);

// Nothing if a parameter keeps the execution out of the cache.
std::optional<std::vector<cache::Tag>> execution_tags(const cache::Query& query, const Prepared& prepared,
                                                      std::string_view arguments);

}  // namespace cbc::session
