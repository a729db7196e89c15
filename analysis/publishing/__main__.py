import argparse
import sys
from pathlib import Path

from cbc_analysis.cli import find_experiments
from cbc_analysis.errors import ResultsError

from .evidence import keep
from .tables import with_tables

PAGE = Path(__file__).parents[2] / "docs" / "measurements.md"


def main(arguments: list[str], page: Path = PAGE) -> int:
    parser = argparse.ArgumentParser(
        prog="publishing",
        description=f"Copies summaries and figures beside {page.name}, and fills its tables.")
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="*",
                        help="analysed results; without any, only the tables are filled")
    try:
        folders = parser.parse_args(arguments).folders
        keep([experiment for folder in folders for experiment in find_experiments(folder)], page)
        page.write_text(with_tables(page))
    except (ResultsError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
