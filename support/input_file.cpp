#include "support/input_file.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc {

InputFile::InputFile(const std::filesystem::path& path)
    : name_{path}, file_{gzopen(path.c_str(), "rbe"), gzclose} {
  if (!file_) fail_with_errno("read " + name_, "check the path and its permissions");
}

std::string_view InputFile::next_block() {
  const int size = gzread(file_.get(), block_.data(), block_.size());
  int error = Z_OK;
  gzerror(file_.get(), &error);
  if (error == Z_ERRNO) fail_with_errno("read " + name_, "check the path and its permissions");
  if (error != Z_OK)
    throw SetupError{fmt::format("{} is a gzip file that is damaged or cut short; copy it again", name_)};
  return {block_.data(), static_cast<std::size_t>(size)};
}

}  // namespace cbc
