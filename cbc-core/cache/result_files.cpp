#include "cbc-core/cache/result_files.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/file.h>

#include <bit>

#include "cbc-core/cache/key_hash.hpp"
#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::cache {
namespace {

constexpr std::string_view result_extension = ".cbc-result";

std::string file_name(const ResultFiles::Receipt& receipt) {
  return fmt::format("{}{}", receipt.number, result_extension);
}

}  // namespace

ResultFiles::ResultFiles(std::filesystem::path folder) : path_{std::move(folder)} {
  std::error_code shown_by_open;
  std::filesystem::create_directories(path_, shown_by_open);
  folder_.reset(::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder_ || ::access(path_.c_str(), W_OK) != 0)
    fail_with_errno("keep results in " + path_.string(), "give --disk a folder that this user may write");
  if (::flock(folder_.get(), LOCK_EX | LOCK_NB) != 0) {
    throw SetupError{
        fmt::format("another edge keeps its results in {}; give --disk another folder", path_.string())};
  }
  for (const auto& file : entries_of(path_)) {
    if (file.extension() == result_extension) ::unlink(file.c_str());
  }
}

std::optional<ResultFiles::Receipt> ResultFiles::write(std::string_view reply) {
  const Receipt receipt{next_number_++, reply.size(), KeyHash{}(reply)};
  const FileDescriptor file{
      ::openat(folder_.get(), file_name(receipt).c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)};
  if (!file) return fail(std::generic_category().message(errno));
  while (!reply.empty()) {
    const ssize_t written = ::write(file.get(), reply.data(), reply.size());
    if (written <= 0) {
      const std::string cause = std::generic_category().message(errno);
      remove(receipt);
      return fail(cause);
    }
    reply.remove_prefix(written);
  }
  return receipt;
}

std::optional<std::string> ResultFiles::read(const Receipt& receipt) {
  const FileDescriptor file{::openat(folder_.get(), file_name(receipt).c_str(), O_RDONLY | O_CLOEXEC)};
  if (!file) return fail(std::generic_category().message(errno));
  std::string reply(receipt.size, '\0');
  if (::read(file.get(), reply.data(), reply.size()) != std::ssize(reply) ||
      KeyHash{}(reply) != receipt.checksum)
    return fail("its file has changed");
  return reply;
}

void ResultFiles::remove(const Receipt& receipt) const {
  ::unlinkat(folder_.get(), file_name(receipt).c_str(), 0);
}

// A full disk fails each write, so the log hears of ever fewer.
std::nullopt_t ResultFiles::fail(std::string_view what) {
  if (const std::uint64_t count = ++failures_; std::has_single_bit(count))
    spdlog::warn("gave up a result in {} ({} so far): {}", path_.string(), count, what);
  return std::nullopt;
}

}  // namespace cbc::cache
