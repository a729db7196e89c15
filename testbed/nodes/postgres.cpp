#include "testbed/nodes/postgres.hpp"

#include <fmt/format.h>
#include <pwd.h>
#include <sys/stat.h>

#include "support/error.hpp"
#include "testbed/nodes/system.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// With the relay back end a cluster listens on the host's loopback, where any local user could reach it.
// A Unix socket is guarded by its folder instead.
constexpr std::string_view client_authentication =
    "local all all trust\n"
    "host all all all scram-sha-256\n"
    "host replication all all scram-sha-256\n";

// A socket's path has at most 107 bytes, and a run's folder and the socket's name need the rest.
constexpr std::size_t longest_scratch_path = 72;

// Debian keeps the servers off PATH, one folder per major version.
fs::path newest_postgres_programs() {
  fs::path newest;
  const auto major = [](const fs::path& folder) { return atoi(folder.filename().c_str()); };
  for (const fs::path& folder : entries_of("/usr/lib/postgresql")) {
    if (fs::exists(folder / "bin/initdb") && major(folder) > major(newest)) newest = folder;
  }
  return newest.empty() ? fs::canonical(find_program("initdb", "postgresql-15")).parent_path()
                        : newest / "bin";
}

std::optional<Account> postgres_account() {
  if (geteuid() != 0) return std::nullopt;
  const passwd* const entry = getpwnam("postgres");
  if (!entry) {
    throw SetupError{
        "PostgreSQL does not run as root, and there is no account 'postgres'; install postgresql-15"};
  }
  return Account{entry->pw_uid, entry->pw_gid};
}

void require_passage(const Account& account, const fs::path& scratch) {
  for (fs::path folder = scratch; folder.has_relative_path(); folder = folder.parent_path()) {
    struct stat status {};
    if (stat(folder.c_str(), &status) != 0) continue;
    const mode_t search = status.st_uid == account.user    ? S_IXUSR
                          : status.st_gid == account.group ? S_IXGRP
                                                           : S_IXOTH;
    if (status.st_mode & search) continue;
    throw SetupError{fmt::format(
        "the account 'postgres' cannot enter {}; set TMPDIR to a folder that it can reach, such as /var/tmp",
        folder.string())};
  }
}

}  // namespace

std::string connection_string(const Endpoint& server) {
  // Each attempt at encryption would cost a round trip.
  return fmt::format("host={} port={} dbname=postgres user=postgres sslmode=disable gssencmode=disable",
                     server.host, server.port);
}

DataFolder::~DataFolder() {
  if (!path_.empty()) remove_with_shared_memory(path_);
}

Postgres::Postgres(Scratch& scratch)
    : scratch_{scratch},
      programs_{newest_postgres_programs()},
      account_{postgres_account()},
      password_{random_hex(32)} {
  if (scratch.folder().native().size() > longest_scratch_path) {
    throw SetupError{fmt::format("{} is too long a path to hold a Unix socket; set TMPDIR to a shorter one",
                                 scratch.folder().string())};
  }
  if (account_) require_passage(*account_, scratch.folder());
}

std::string Postgres::version() const {
  const std::string text = run_to_end(scratch_, tool("postgres", {"--version"}));
  const auto start = text.find(") ") + 2;
  return text.substr(start, text.find('\n') - start);
}

Launch Postgres::tool(const std::string& name, std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), programs_ / name);
  // On SIGQUIT a server ends its children and frees its shared memory, with no checkpoint.
  return {.command = std::move(arguments),
          .environment = {password_variable(), "LC_ALL=C"},
          .account = account_,
          .stop_signal = name == "postgres" ? SIGQUIT : SIGTERM};
}

void Postgres::give_away(const fs::path& path, mode_t mode) const {
  if (chmod(path.c_str(), mode) != 0 || (account_ && chown(path.c_str(), account_->user, account_->group))) {
    fail_with_errno("hand " + path.string() + " to PostgreSQL", "set TMPDIR to a local file system");
  }
}

DataFolder Postgres::new_folder() const {
  DataFolder folder{scratch_.new_path("cluster")};
  fs::create_directory(folder.path());
  give_away(folder.path(), 0700);
  return folder;
}

DataFolder Postgres::create_cluster() const {
  const DataFolder closet = new_folder();
  const fs::path password_file = closet.path() / "password";
  replace_file(password_file, password_);
  give_away(password_file, 0600);
  DataFolder data = new_folder();
  run_to_end(scratch_, tool("initdb", {"--no-sync", "--username=postgres", "--auth=scram-sha-256", "--pwfile",
                                       password_file, "--encoding=UTF8", "--locale=C", data.path()}));
  replace_file(data.path() / "pg_hba.conf", client_authentication);
  give_away(data.path() / "pg_hba.conf", 0600);
  return data;
}

DataFolder Postgres::copy_cluster(const DataFolder& original) const {
  DataFolder copy = new_folder();
  try {
    run_to_end(scratch_, {.command = {find_program("cp", "coreutils"), "--archive", "--reflink=auto",
                                      "--no-target-directory", original.path(), copy.path()}});
  } catch (const SetupError& error) {
    throw SetupError{fmt::format("{}; set TMPDIR to a folder with more free space", error.what())};
  }
  return copy;
}

Launch Postgres::server(const DataFolder& data, const Endpoint& listen,
                        const PostgresSettings& settings) const {
  PostgresSettings all{{"listen_addresses", listen.is_unix() ? "" : listen.host},
                       {"port", std::to_string(listen.port)},
                       {"unix_socket_directories", listen.is_unix() ? '"' + listen.host + '"' : ""},
                       // Segments in the data folder go with it; those in /dev/shm would outlive a kill.
                       {"dynamic_shared_memory_type", "mmap"}};
  all.insert(settings.begin(), settings.end());
  if (listen.is_unix()) {
    fs::create_directory(listen.host);
    give_away(listen.host, 0700);
  }
  if (all.contains("primary_conninfo")) {
    replace_file(data.path() / "standby.signal", "");
    give_away(data.path() / "standby.signal", 0600);
  }
  std::vector<std::string> arguments{"-D", data.path()};
  for (const auto& [name, value] : all) arguments.push_back(fmt::format("--{}={}", name, value));
  return tool("postgres", std::move(arguments));
}

bool Postgres::is_ready(std::string_view log) {
  const auto says = [&](std::string_view text) { return log.find(text) != std::string_view::npos; };
  return says("ready to accept connections") ||
         (says("ready to accept read-only connections") && says("started streaming WAL"));
}

}  // namespace cbc::lab
