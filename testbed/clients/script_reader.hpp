#pragma once

#include <optional>
#include <vector>

#include "support/line_reader.hpp"

namespace cbc::lab {

// Cuts an SQL script into statements where psql would. All failures are SetupErrors.
class ScriptReader {
 public:
  struct Statement {
    bool starts_with(const std::vector<std::string>& some) const {
      return words.size() >= some.size() && std::equal(some.begin(), some.end(), words.begin());
    }

    std::size_t line = 0;
    std::string text;                // One of psql's own starts with a backslash.
    std::vector<std::string> words;  // The first few, in capitals.
  };

  // `name` goes into messages.
  ScriptReader(const std::filesystem::path& file, std::string name);

  std::optional<Statement> next();
  // The next line as it is, for the data behind a COPY. False at the end of the file.
  bool next_line(std::string& line) { return lines_.next(line); }
  [[noreturn]] void fail(std::size_t line, std::string_view reason) const;

 private:
  // Each takes some of `rest_`. The first says whether that was the statement's end.
  bool take_token();
  void take_quoted();
  void take_comment();
  void take_word();
  void take(std::size_t count);

  LineReader lines_;
  std::string name_;
  std::string line_;
  std::string_view rest_;
  Statement statement_;
  std::string last_word_;
  std::string closing_quote_;
  bool has_escapes_ = false;
  int comments_ = 0;
  int brackets_ = 0;
  int blocks_ = 0;  // BEGIN ATOMIC, and each CASE within it.
};

}  // namespace cbc::lab
