#include "cbc-core/modes/content-aware/store/private_cluster.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <thread>

#include "support/error.hpp"
#include "support/system.hpp"

namespace cbc::aware {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr std::string_view folder_prefix = "cbc-proxy-local-";
constexpr auto longest_start = 60s;

constexpr std::array server_settings{
    "listen_addresses=", "fsync=off", "wal_level=minimal", "max_wal_senders=0", "max_wal_size=64MB",
    "min_wal_size=32MB", "restart_after_crash=off",
    // Segments in the data folder go with it; those in /dev/shm would outlive a kill.
    "dynamic_shared_memory_type=mmap",
    // An error's text may hold a value.
    "log_min_messages=log", "log_min_error_statement=panic", "log_checkpoints=off"};

// The descriptor is closed unless this is a folder that nobody else holds.
FileDescriptor locked(const fs::path& folder) {
  FileDescriptor descriptor{open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)};
  return descriptor && flock(descriptor.get(), LOCK_EX | LOCK_NB) == 0 ? std::move(descriptor)
                                                                       : FileDescriptor{};
}

// A folder without a cluster may be just about to be locked.
void remove_abandoned(const fs::path& parent, uid_t owner) {
  for (const fs::path& folder : entries_of(parent)) {
    if (!folder.filename().string().starts_with(folder_prefix)) continue;
    const FileDescriptor lock = locked(folder);
    struct stat status {};
    std::error_code ignored;
    if (lock && fstat(lock.get(), &status) == 0 && status.st_uid == owner &&
        fs::exists(folder / "data", ignored))
      fs::remove_all(folder, ignored);
  }
}

std::string in_connection_string(const std::string& value) {
  std::string quoted;
  for (const char letter : value) quoted.append(letter == '\\' || letter == '\'', '\\').push_back(letter);
  return "'" + quoted + "'";
}

}  // namespace

PrivateCluster::PrivateCluster(std::size_t store_size, std::size_t readers)
    : store_size_{store_size}, readers_{readers} {
  const char* const chosen = getenv("TMPDIR");
  const fs::path parent = fs::absolute(chosen && *chosen ? chosen : "/tmp");
  std::string name = parent / fmt::format("{}XXXXXX", folder_prefix);
  install_.require_usable(name);
  remove_abandoned(parent, install_.owner());
  if (!mkdtemp(name.data()))
    fail_with_errno("make a folder in " + parent.string(), "set TMPDIR, or give --local-db");
  folder_ = name;
  // Another edge that looks for abandoned folders may hold it for a moment.
  for (int tries = 0; !(lock_ = locked(folder_)) && tries < 100; ++tries) std::this_thread::sleep_for(10ms);
  install_.give_away(folder_, 0700);
}

PrivateCluster::~PrivateCluster() {
  stop();
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

Launch PrivateCluster::logged(Launch launch) const {
  launch.log = folder_ / (fs::path{launch.command[0]}.filename().string() + ".log");
  std::error_code ignored;
  fs::remove(launch.log, ignored);
  return launch;
}

void PrivateCluster::initialise(const OriginTraits& origin, bool with_locale) {
  std::error_code ignored;
  fs::remove_all(folder_ / "data", ignored);
  std::vector<std::string> arguments{
      "--no-sync", "--auth=trust",  "--username=postgres", "--locale=C", "--encoding=" + origin.encoding,
      "--pgdata",  folder_ / "data"};
  const sql::Collation& locale = origin.locale;
  if (with_locale)
    arguments.insert(arguments.end(), {"--lc-collate=" + locale.collate, "--lc-ctype=" + locale.ctype});
  if (with_locale && locale.provider == sql::Collation::Provider::icu)
    arguments.insert(arguments.end(), {"--locale-provider=icu", "--icu-locale=" + locale.icu_locale});
  ChildProcess initdb{logged(install_.tool("initdb", arguments))};
  while (initdb.running()) std::this_thread::sleep_for(5ms);
  if (with_locale && !initdb.succeeded()) return initialise(origin, false);
  initdb.require_success();
}

std::string PrivateCluster::start(const OriginTraits& origin, const std::atomic<bool>& stopping) {
  stop();
  install_.prefer_version(origin.major_version, folder_ / "version.log");
  initialise(origin, true);
  std::vector<std::string> arguments{
      "-D", folder_ / "data", fmt::format("--unix_socket_directories=\"{}\"", folder_.string()),
      fmt::format("--max_connections={}", readers_ + 10),
      fmt::format("--shared_buffers={}kB", std::clamp<std::size_t>(store_size_ >> 10, 16 << 10, 4 << 20))};
  for (const char* const setting : server_settings) arguments.push_back(fmt::format("--{}", setting));
  server_.emplace(logged(install_.tool("postgres", arguments)));
  for (const TimePoint deadline = Clock::now() + longest_start;
       !is_postgres_ready(server_->output()) && !stopping;) {
    if (!server_->running() || Clock::now() > deadline) server_->fail("the private PostgreSQL did not start");
    std::this_thread::sleep_for(5ms);
  }
  return fmt::format("host={} hostaddr='' port=5432 dbname=postgres user=postgres",
                     in_connection_string(folder_));
}

}  // namespace cbc::aware
