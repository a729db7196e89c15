#include "support/unpacked_file.hpp"

#include <archive.h>
#include <fmt/format.h>

#include "support/error.hpp"

namespace cbc {

UnpackedFile::UnpackedFile(const std::filesystem::path& path)
    : file_{path}, unpacker_{archive_read_new(), archive_read_free} {
  // They are named one by one, as some of the library's other filters would start programs.
  for (const auto support :
       {archive_read_support_filter_bzip2, archive_read_support_filter_compress,
        archive_read_support_filter_lz4, archive_read_support_filter_xz, archive_read_support_filter_zstd,
        archive_read_support_format_empty, archive_read_support_format_raw})
    support(unpacker_.get());
  const auto read = [](archive*, void* owner, const void** bytes) -> la_ssize_t {
    auto& self = *static_cast<UnpackedFile*>(owner);
    try {
      const std::string_view block = self.file_.next_block();
      *bytes = block.data();
      return std::ssize(block);
    } catch (const SetupError&) {
      // An exception cannot pass through the library's C code.
      self.file_failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  };
  if (archive_read_open(unpacker_.get(), this, nullptr, read, nullptr) != ARCHIVE_OK) fail();
  archive_entry* entry = nullptr;
  const int status = archive_read_next_header(unpacker_.get(), &entry);
  has_content_ = status == ARCHIVE_OK;
  if (file_failure_ || (!has_content_ && status != ARCHIVE_EOF)) fail();
  // The library takes a packed file whose first block is damaged for an empty one.
  if (!has_content_ && archive_errno(unpacker_.get()) != 0) fail();
}

std::string_view UnpackedFile::next_block() {
  const la_ssize_t size = has_content_ ? archive_read_data(unpacker_.get(), block_.data(), block_.size()) : 0;
  if (size < 0) fail();
  return {block_.data(), static_cast<std::size_t>(size)};
}

void UnpackedFile::fail() const {
  if (file_failure_) std::rethrow_exception(file_failure_);
  const char* const cause = archive_error_string(unpacker_.get());
  throw SetupError{fmt::format("{} is a compressed file that is damaged or cut short ({}); copy it again",
                               name(), cause ? cause : "it cannot be unpacked")};
}

}  // namespace cbc
