"""Judges the containment benchmark, whose JSON comes on standard input."""
import json
import sys

MOST_GROWTH = 3


def main():
    runs = json.load(sys.stdin)["benchmarks"]
    for run in runs:
        if run.get("error_occurred"):
            sys.exit(f"{run['name']}: {run['error_message']}")
    medians = {run["run_name"]: run["real_time"] / 1000 for run in runs if run.get("aggregate_name")
               == "median"}
    print(f"{'Microseconds a query':28}{'1,000 cached':>14}{'100,000 cached':>16}{'ratio':>8}")
    growth = {}
    for name in sorted({name.rpartition("/")[0] for name in medians}, reverse=True):
        few, many = medians[f"{name}/1000"], medians[f"{name}/100000"]
        growth[name] = many / few
        print(f"{name:28}{few:14.2f}{many:16.2f}{growth[name]:8.1f}")
    worst = max(ratio for name, ratio in growth.items() if name.startswith("template"))
    if worst > MOST_GROWTH:
        sys.exit(f"the template checker's time grows {worst:.1f} times, and the limit is {MOST_GROWTH}")


if __name__ == "__main__":
    main()
