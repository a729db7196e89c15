#include "testbed/nodes/postgres.hpp"

#include <fmt/format.h>

#include "support/error.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// Sessions, because an application may rely on its settings. SCRAM would add milliseconds to each login.
constexpr std::string_view pooler_settings = R"([databases]
postgres = host={} port={}
[pgbouncer]
listen_addr = {}
listen_port = {}
unix_socket_dir =
auth_type = md5
auth_file = {}
pool_mode = session
default_pool_size = {}
max_client_conn = 1000
server_tls_sslmode = disable
ignore_startup_parameters = extra_float_digits
log_connections = 0
log_disconnections = 0
)";

// A socket's folder may have any character in its name.
std::string conninfo_value(std::string_view text) {
  std::string value = "'";
  for (const char letter : text) value.append(letter == '\'' || letter == '\\', '\\').push_back(letter);
  return value + "'";
}

}  // namespace

std::string connection_string(const Endpoint& server) {
  // Each attempt at encryption would cost a round trip.
  return fmt::format("host={} port={} dbname=postgres user=postgres sslmode=disable gssencmode=disable",
                     server.is_unix() ? conninfo_value(server.host) : server.host, server.port);
}

std::vector<std::string> client_environment(const Endpoint& server, const std::string& password) {
  return {"PGHOST=" + server.host,
          fmt::format("PGPORT={}", server.port),
          "PGDATABASE=postgres",
          "PGUSER=postgres",
          password_variable(password),
          "PGSSLMODE=disable",
          "PGGSSENCMODE=disable",
          fmt::format("DATABASE_URL=postgresql://postgres:{}@{}/postgres?sslmode=disable", password,
                      server.text())};
}

DataFolder::~DataFolder() {
  if (!path_.empty()) remove_with_shared_memory(path_);
}

Postgres::Postgres(Scratch& scratch, std::string password)
    : scratch_{scratch}, password_{std::move(password)} {
  install_.require_usable(scratch.folder());
}

std::string Postgres::version() const {
  const std::string text = run_to_end(scratch_, tool("postgres", {"--version"}));
  const auto start = text.find(") ") + 2;
  return text.substr(start, text.find('\n') - start);
}

Launch Postgres::tool(const std::string& name, std::vector<std::string> arguments) const {
  Launch launch = install_.tool(name, std::move(arguments));
  launch.environment.push_back(password_variable(password_));
  return launch;
}

DataFolder Postgres::new_folder() const {
  DataFolder folder{scratch_.new_path("cluster")};
  fs::create_directory(folder.path());
  install_.give_away(folder.path(), 0700);
  return folder;
}

DataFolder Postgres::create_cluster() const {
  const DataFolder closet = new_folder();
  const fs::path password_file = closet.path() / "password";
  replace_file(password_file, password_);
  install_.give_away(password_file, 0600);
  DataFolder data = new_folder();
  run_to_end(scratch_, tool("initdb", {"--no-sync", "--username=postgres", "--auth=scram-sha-256", "--pwfile",
                                       password_file, "--encoding=UTF8", "--locale=C", data.path()}));
  admit_only(data, {"127.0.0.1"});
  return data;
}

const DataFolder& Postgres::empty_cluster() {
  return empty_cluster_ ? *empty_cluster_ : empty_cluster_.emplace(create_cluster());
}

// With the relay back end a cluster listens on the host's loopback, where any local user could reach it.
// A Unix socket is guarded by its folder instead.
void Postgres::admit_only(const DataFolder& data, const std::vector<std::string>& addresses) const {
  std::string rules = "local all all trust\n";
  for (const std::string& address : addresses)
    rules += fmt::format("host all,replication postgres {}/32 scram-sha-256\n", address);
  replace_file(data.path() / "pg_hba.conf", rules);
  install_.give_away(data.path() / "pg_hba.conf", 0600);
}

DataFolder Postgres::copy_cluster(const fs::path& original) const {
  DataFolder copy = new_folder();
  try {
    run_to_end(scratch_, {.command = {find_program("cp", "coreutils"), "--archive", "--reflink=auto",
                                      "--no-target-directory", original, copy.path()}});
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
    install_.give_away(listen.host, 0700);
  }
  if (all.contains("primary_conninfo")) {
    replace_file(data.path() / "standby.signal", "");
    install_.give_away(data.path() / "standby.signal", 0600);
  }
  std::vector<std::string> arguments{"-D", data.path()};
  for (const auto& [name, value] : all) arguments.push_back(fmt::format("--{}={}", name, value));
  return tool("postgres", std::move(arguments));
}

Launch Postgres::pooler(const DataFolder& folder, const Endpoint& listen, const Endpoint& server,
                        int size) const {
  const fs::path users = folder.path() / "users", settings = folder.path() / "pgbouncer.ini";
  replace_file(users, fmt::format("\"postgres\" \"{}\"\n", password_));
  replace_file(settings, fmt::format(pooler_settings, server.host, server.port, listen.host, listen.port,
                                     users.string(), size));
  // The clusters' owner may be unable to reach the original.
  Launch launch = install_.tool("pgbouncer", {settings});
  launch.command[0] = folder.path() / "pgbouncer";
  fs::copy_file(find_program("pgbouncer", "pgbouncer"), launch.command[0]);
  for (const fs::path& file : entries_of(folder.path())) install_.give_away(file, 0700);
  launch.stop_signal = SIGKILL;
  return launch;
}

}  // namespace cbc::lab
