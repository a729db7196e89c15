#pragma once

#include <iconv.h>

#include "support/unpacked_file.hpp"

namespace cbc {

// A large file of a user's, line by line. UTF-16 comes out as UTF-8, and any other bytes as they are. The
// first line's ending holds for all, so a carriage return that is data stays. All failures are SetupErrors.
class LineReader {
 public:
  LineReader(const std::filesystem::path& path, std::size_t longest_line);

  // Without its ending. False at the end of the file.
  bool next(std::string& line);
  // Of the line that was read last, from 1.
  std::size_t number() const { return number_; }

 private:
  bool refill();
  void decode(std::string_view block);
  [[noreturn]] void fail(std::string_view reason) const;

  UnpackedFile file_;
  std::size_t longest_line_;
  std::unique_ptr<void, int (*)(iconv_t)> converter_{nullptr, iconv_close};
  std::string undecoded_;
  std::string text_;
  std::size_t used_ = 0;
  std::size_t number_ = 0;
  char separator_ = '\n';
  bool has_returns_ = false;
};

}  // namespace cbc
