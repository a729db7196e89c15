#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "support/file_descriptor.hpp"

namespace cbc::simulator {

// One line of a trace.
struct Event {
  enum class Kind { hit, miss, drop, unstored, declaration, retirement };

  Kind kind = Kind::hit;
  std::uint64_t subject = 0;  // A template, or for a drop a watch.
  std::uint64_t key = 0;
  std::uint64_t bytes = 0;
  std::uint64_t microseconds = 0;
  std::vector<std::uint64_t> list;  // Tags, or for a declaration watches.
};

// Reads a trace as a stream, so it may be a pipe. Whatever is wrong with it is a SetupError.
class TraceReader {
 public:
  explicit TraceReader(std::filesystem::path path);

  // False at the end.
  bool next(Event& event);
  [[noreturn]] void fail(std::string_view reason) const;

 private:
  void read_header();
  bool next_line();
  bool read_more();
  std::string_view next_word();
  std::uint64_t number(std::string_view what, int base, std::uint64_t most = -1);

  std::filesystem::path path_;
  FileDescriptor file_;
  std::string buffer_;
  std::size_t start_ = 0;
  std::string_view line_;
  std::uint64_t line_number_ = 0;
};

}  // namespace cbc::simulator
