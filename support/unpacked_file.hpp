#pragma once

#include <exception>

#include "support/input_file.hpp"

struct archive;

namespace cbc {

// A user's large file, unpacked if gzip, bzip2, xz, zstd, lz4 or compress has packed it. All failures are
// SetupErrors.
class UnpackedFile {
 public:
  explicit UnpackedFile(const std::filesystem::path& path);
  UnpackedFile(const UnpackedFile&) = delete;
  UnpackedFile& operator=(const UnpackedFile&) = delete;
  ~UnpackedFile() = default;

  // Full but for the last, and then empty. It lasts until the next call.
  std::string_view next_block();
  const std::string& name() const { return file_.name(); }

 private:
  [[noreturn]] void fail() const;

  // gzip is left to this, because libarchive does not verify its checksum.
  InputFile file_;
  std::exception_ptr file_failure_;
  std::unique_ptr<archive, int (*)(archive*)> unpacker_;
  bool has_content_ = false;
  std::string block_ = std::string(64 << 10, '\0');
};

}  // namespace cbc
