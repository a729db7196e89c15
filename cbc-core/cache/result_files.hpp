#pragma once

#include <atomic>
#include <filesystem>
#include <optional>
#include <string>

#include "support/file_descriptor.hpp"

namespace cbc::cache {

// ResultFiles owns the disk tier's folder, with one file for each reply. What a file stands for is known only
// in memory, so none is ever read by a later process, and none needs to be flushed. It is thread-safe.
class ResultFiles {
 public:
  // A Receipt names a file, and tells whether it still holds what was written.
  struct Receipt {
    std::uint64_t number = 0;
    std::uint64_t size = 0;
    std::uint64_t checksum = 0;
  };

  // Takes the folder for itself, and removes the results that an earlier edge left. Throws SetupError.
  explicit ResultFiles(std::filesystem::path folder);

  // Nothing if the file could not be written whole, or is no longer what was written.
  std::optional<Receipt> write(std::string_view reply);
  std::optional<std::string> read(const Receipt& receipt);
  void remove(const Receipt& receipt) const;

  std::uint64_t failures() const { return failures_; }

 private:
  std::nullopt_t fail(std::string_view what);

  std::filesystem::path path_;
  FileDescriptor folder_;
  std::atomic<std::uint64_t> next_number_ = 0;
  std::atomic<std::uint64_t> failures_ = 0;
};

}  // namespace cbc::cache
