#pragma once

#include <map>

#include "emulated-browsers/learning/log_line.hpp"

namespace cbc::browsers::learning {

// A line of a log in JSON. Its fields are known by the names that servers and common configurations give
// them.
class JsonRecord {
 public:
  // The object may have anything in front. Nothing if the line has none.
  static std::optional<JsonRecord> parse(std::string_view line);

  // Nothing if a field is missing.
  std::optional<LogLine> request() const;
  // The first thing that a request needs and this lacks, with names for its field. Empty if there is none.
  std::string missing_field() const;
  // The line that Docker, the journal or a log shipper has wrapped in this. Empty if there is none.
  std::string wrapped_line() const;

 private:
  std::string first_of(std::initializer_list<const char*> names) const;
  LogLine read() const;

  std::map<std::string, std::string> fields_;  // By their names' letters and digits, in lower case.
};

}  // namespace cbc::browsers::learning
