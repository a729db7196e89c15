#include "testbed/clients/pgbench.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <fstream>

#include "support/error.hpp"
#include "support/text_file.hpp"
#include "testbed/clients/pgbench_log.hpp"
#include "testbed/nodes/postgres.hpp"
#include "testbed/sites/connection_options.hpp"

namespace cbc::lab {

namespace fs = std::filesystem;

namespace {

// A thread logs its clients in one after another, each over the WAN.
constexpr int most_pgbench_threads = 100;
constexpr std::string_view undefined_table = "42P01";

bool is_built_in(const std::string& name) {
  return name == "tpcb-like" || name == "simple-update" || name == "select-only";
}

// As an interaction's name in a CSV file.
std::string interaction_of(const PgbenchScript& script) {
  std::string name = fs::path{script.name}.stem();
  std::replace_if(
      name.begin(), name.end(), [](unsigned char letter) { return !std::isalnum(letter); }, '_');
  return name;
}

// pgbench counts the branches only for its own scripts. A file would get 1, and touch a fraction of the rows.
int scale_of(const Endpoint& database) {
  const auto connection = sites::open_connection(connection_string(database), PQconnectdbParams);
  const pq::Rows rows{PQexec(connection.get(), "SELECT count(*) AS branches FROM pgbench_branches")};
  try {
    rows.check();
  } catch (const DatabaseError& error) {
    if (error.sqlstate() == undefined_table) return 1;
    throw;
  }
  return std::max(rows[0].integer("branches"), 1);
}

// pgbench takes neither a byte-order mark nor UTF-16, so it gets copies, under the same names.
Launch pgbench_on(const Endpoint& database, const std::vector<PgbenchScript>& scripts,
                  const std::vector<std::string>& variables, const fs::path& folder) {
  Launch launch = PostgresInstall{}.tool("pgbench", {"--no-vacuum"});
  launch.account.reset();
  launch.environment = client_environment(database, inherited_password());
  fs::create_directories(folder);
  bool uses_scale = false;
  for (const PgbenchScript& script : scripts) {
    if (is_built_in(script.name)) {
      launch.command.push_back("--builtin=" + script.text());
      continue;
    }
    const fs::path copy = folder / std::to_string(launch.command.size()) / fs::path{script.name}.filename();
    fs::create_directory(copy.parent_path());
    const std::string text = read_text_file(script.name);
    uses_scale |= text.find(":scale") != std::string::npos;
    replace_file(copy, text);
    launch.command.push_back(fmt::format("--file={}@{}", copy.string(), script.weight));
  }
  // A variable of that name wins over this.
  if (uses_scale) launch.command.push_back(fmt::format("--scale={}", scale_of(database)));
  for (const std::string& variable : variables) launch.command.push_back("--define=" + variable);
  return launch;
}

void try_script(const Endpoint& database, const PgbenchScript& script,
                const std::vector<std::string>& variables, const fs::path& folder) {
  Launch launch = pgbench_on(database, {script}, variables, folder);
  launch.command.emplace_back("--transactions=1");
  launch.log = folder / "output";
  ChildProcess pgbench{launch};
  while (pgbench.running()) pause_briefly();
  if (pgbench.succeeded()) return;
  std::string causes;
  std::ifstream output{launch.log};
  // The rest is its report, and names the copy.
  for (std::string line; std::getline(output, line);) {
    if (const std::size_t copy = line.find(folder.string()); copy != std::string::npos)
      line.erase(copy, line.find('/', copy + folder.string().size() + 1) + 1 - copy);
    if (line.starts_with("pgbench: ") && line.find("Run was aborted") == std::string::npos)
      causes += "\n  " + line;
  }
  // In SQL, pgbench leaves the name of an undefined variable for the server to stumble over.
  if (causes.find("undefined variable") != std::string::npos ||
      causes.find(R"(at or near ":")") != std::string::npos)
    throw SetupError{
        fmt::format("{} uses a variable that has no value; give it one with --define NAME=VALUE:{}",
                    script.name, causes)};
  throw SetupError{fmt::format("{} does not run on this data; mend it, or the dump:{}", script.name, causes)};
}

}  // namespace

PgbenchScript PgbenchScript::named(const std::string& text, const fs::path& base) {
  PgbenchScript script{text};
  const std::size_t at = text.rfind('@');
  int weight = 0;
  if (at != std::string::npos &&
      std::from_chars(&text[at + 1], &text[text.size()], weight).ptr == &text[text.size()]) {
    if (weight < 1) throw SetupError{fmt::format("write the weight in '{}' as a whole number from 1", text)};
    script = {text.substr(0, at), weight};
  }
  std::error_code absent;
  if (is_built_in(script.name) && !fs::exists(base / script.name, absent)) return script;
  read_text_file(base / script.name);
  script.name = fs::absolute(base / script.name).lexically_normal();
  return script;
}

void run_pgbench(const Stint& stint, const PgbenchLoad& load) {
  std::vector<PgbenchScript> scripts;
  std::vector<std::string> interactions;
  for (const std::string& text : load.scripts)
    interactions.push_back(interaction_of(scripts.emplace_back(PgbenchScript::named(text))));
  const fs::path folder = fs::path{stint.out}.replace_extension();
  Launch launch = pgbench_on(stint.database, scripts, load.variables, folder);
  launch.command.insert(
      launch.command.end(),
      {fmt::format("--client={}", load.clients),
       fmt::format("--jobs={}", std::min(load.clients, most_pgbench_threads)),
       fmt::format("--time={}",
                   std::chrono::ceil<std::chrono::seconds>(stint.warmup + stint.measure).count()),
       fmt::format("--random-seed={}", stint.seed * 1000 + stint.edge), "--protocol=" + load.protocol,
       "--log", "--log-prefix=" + (folder / "log").string()});
  if (load.rate > 0) launch.command.push_back(fmt::format("--rate={}", load.rate));
  pause_until(stint.start);
  ChildProcess pgbench{launch};
  while (pgbench.running() && Clock::now() < stint.end() + stint.timeout) pause_briefly();
  browsers::RequestLog log{stint.out, stint.edge, stint.warmup};
  for (const fs::path& file : entries_of(folder)) {
    if (file.filename().string().starts_with("log."))
      convert_pgbench_log(file, stint, load, interactions, log);
  }
  log.finish();
  if (pgbench.running()) throw SetupError{"pgbench had transactions that outlasted the timeout; raise it"};
  pgbench.require_success();
}

void try_pgbench(const Endpoint& database, const PgbenchLoad& load, const fs::path& folder) {
  for (std::size_t number = 0; number < load.scripts.size(); ++number)
    try_script(database, PgbenchScript::named(load.scripts[number]), load.variables,
               folder / std::to_string(number));
}

}  // namespace cbc::lab
