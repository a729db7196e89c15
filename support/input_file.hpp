#pragma once

#include <filesystem>
#include <memory>
#include <string>

struct gzFile_s;

namespace cbc {

// A user's file, unpacked if gzip has packed it. All failures are SetupErrors.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path);

  // Full but for the last, and then empty. It lasts until the next call.
  std::string_view next_block();
  const std::string& name() const { return name_; }

 private:
  std::string name_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_;
  std::string block_ = std::string(64 << 10, '\0');
};

}  // namespace cbc
