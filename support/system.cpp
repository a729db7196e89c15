#include "support/system.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <algorithm>
#include <fstream>
#include <iterator>
#include <random>
#include <sstream>

#include "support/error.hpp"
#include "support/file_descriptor.hpp"

namespace cbc {

namespace fs = std::filesystem;

void fail_with_errno(std::string_view action, std::string_view remedy) {
  throw SetupError{fmt::format("cannot {}: {}{}{}", action, std::generic_category().message(errno),
                               remedy.empty() ? "" : "; ", remedy)};
}

std::string contents_of(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream{path}.rdbuf();
  return text.str();
}

std::vector<std::string> cells_of(std::string_view line) {
  std::vector<std::string> cells(1);
  for (const char letter : line) {
    if (letter == ',') {
      cells.emplace_back();
    } else {
      cells.back() += letter;
    }
  }
  return cells;
}

std::size_t column_in(std::string_view header, std::string_view name) {
  const std::vector<std::string> names = cells_of(header);
  return std::find(names.begin(), names.end(), name) - names.begin();
}

std::vector<std::string> words_of(std::string_view text) {
  std::istringstream stream{std::string{text}};
  return {std::istream_iterator<std::string>{stream}, {}};
}

double number_after(std::string_view text, std::string_view key) {
  const auto words = words_of(text);
  const auto found = std::find(words.begin(), words.end(), key);
  return words.end() - found < 2 ? 0 : std::strtod(found[1].c_str(), nullptr);
}

std::vector<fs::path> entries_of(const fs::path& folder) {
  std::vector<fs::path> entries;
  std::error_code error;
  for (fs::directory_iterator next{folder, error}, end; !error && next != end; next.increment(error)) {
    entries.push_back(next->path());
  }
  std::sort(entries.begin(), entries.end());
  return entries;
}

std::error_code tell_kernel(const fs::path& path, std::string_view text) {
  const FileDescriptor file{open(path.c_str(), O_WRONLY | O_CLOEXEC)};
  if (file && write(file.get(), text.data(), text.size()) >= 0) return {};
  return {errno, std::generic_category()};
}

void replace_file(const fs::path& path, std::string_view text) {
  const std::string draft = path.string() + ".part";
  std::ofstream file{draft};
  file << text;
  file.close();
  if (!file || rename(draft.c_str(), path.c_str()) != 0) {
    fail_with_errno("write " + path.string(), "check the folder's permissions and free space");
  }
}

void create_private_folder(const fs::path& folder) {
  if ((mkdir(folder.c_str(), S_IRWXU) != 0 && errno != EEXIST) || chmod(folder.c_str(), S_IRWXU) != 0)
    fail_with_errno("create " + folder.string(), "check the permissions and the free space there");
}

fs::path find_program(std::string_view name, std::string_view package) {
  const char* const path = getenv("PATH");
  std::istringstream folders{fmt::format("{}:/usr/bin:/bin:/usr/sbin:/sbin", path ? path : "")};
  for (std::string folder; std::getline(folders, folder, ':');) {
    fs::path program = fs::path{folder} / name;
    if (program.is_absolute() && access(program.c_str(), X_OK) == 0) return program;
  }
  throw SetupError{fmt::format("the program '{}' is missing; install the package {}", name, package)};
}

std::string random_hex(int digits) {
  std::random_device source;
  std::string text(digits, '0');
  for (char& digit : text) digit = "0123456789abcdef"[source() % 16];
  return text;
}

double seconds_on(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

std::size_t raise_descriptor_limit() {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
  ::getrlimit(RLIMIT_NOFILE, &limit);
  return limit.rlim_cur;
}

}  // namespace cbc
