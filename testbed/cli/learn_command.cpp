#include <fmt/format.h>

#include "emulated-browsers/learning/learn.hpp"
#include "support/error.hpp"
#include "support/system.hpp"
#include "support/units.hpp"
#include "testbed/cli/commands.hpp"
#include "testbed/cli/flags.hpp"

namespace cbc::lab {
namespace {

struct LearnFlags {
  std::vector<std::filesystem::path> logs;
  std::filesystem::path out;
  std::chrono::seconds session_gap{};
};

std::chrono::seconds parse_session_gap(const std::string& text) {
  const auto gap = std::chrono::duration_cast<std::chrono::seconds>(parse_duration(text));
  if (gap.count() == 0 || gap > std::chrono::hours{1}) throw SetupError{"write a time from 1s to 1h"};
  return gap;
}

void run_learn_command(const LearnFlags& flags) {
  // It may have been edited since.
  if (std::filesystem::exists(flags.out))
    throw SetupError{fmt::format("{} exists; remove it, or choose another --out", flags.out.string())};
  const auto lesson = browsers::learning::learn_graph(flags.logs, flags.session_gap);
  flags.out.empty() ? fmt::print("{}", lesson.graph) : replace_file(flags.out, lesson.graph);
  for (const std::string& remark : lesson.remarks) fmt::print(stderr, "{}\n", remark);
}

}  // namespace

void add_learn_command(CLI::App& app) {
  const auto flags = std::make_shared<LearnFlags>();
  CLI::App& learn = *app.add_subcommand("learn", "Build a behaviour graph from a web server's access logs");
  learn.add_option("log", flags->logs, "In the common or combined format, or JSON lines")
      ->type_name("FILE")
      ->required();
  learn.add_option("--out", flags->out, "A new file for the graph (default: print it)")->type_name("FILE");
  add_parsed_flag(learn, "--session-gap", "TIME", "A longer pause ends a session",
                  [flags](const std::string& text) { flags->session_gap = parse_session_gap(text); })
      ->default_val("30min");
  learn.callback([flags] { run_learn_command(*flags); });
}

}  // namespace cbc::lab
