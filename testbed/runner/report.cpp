#include "testbed/runner/report.hpp"

#include <fmt/format.h>

#include "support/error.hpp"
#include "testbed/nodes/process.hpp"

namespace cbc::lab {

void write_reports(const Scratch& scratch, const Library& library, const std::filesystem::path& folder) {
  // Debian's Python has the packages; another may be first on PATH. -P keeps the working folder out of
  // the module path.
  Process analysis{scratch,
                   {.command = {"/usr/bin/python3", "-B", "-P", "-m", "cbc_analysis", "--", folder},
                    .environment = {"PYTHONPATH=" + (library.root / "analysis").string()}}};
  try {
    analysis.finish();
  } catch (const SetupError&) {
    throw SetupError{fmt::format("the analysis {}; mend the cause above, then run: cbc-lab report '{}'",
                                 analysis.ending(), folder.string())};
  }
}

}  // namespace cbc::lab
