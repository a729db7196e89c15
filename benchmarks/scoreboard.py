"""Takes measurements in turns, and holds their ratios against the goals."""
import statistics
from pathlib import Path


def spread(values):
    middle = statistics.median(values)
    digits = 0 if abs(middle) >= 100 else 1 if abs(middle) >= 10 else 2
    text = f"{middle:.{digits}f}"
    return text if len(values) == 1 else f"{text} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def ratios(ours, theirs):
    """Within each round, so that the machine's drift cancels."""
    return [one / other for one, other in zip(ours, theirs)]


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(title, *cells):
    print(f"\n{title}\n")
    print_row(*cells)
    print("|---" * len(cells) + "|")


def cpu_seconds(server):
    threads = Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def resident_bytes(server, field="VmRSS"):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return 1024 * int(status.split(f"{field}:")[1].split()[0])


class Scoreboard:
    def __init__(self, rounds, seconds):
        self.rounds, self.seconds, self.goals = rounds, seconds, []

    def in_turns(self, measure, contenders):
        """Each contender's figures. Every other round goes backwards."""
        figures = {contender: [] for contender in contenders}
        for number in range(self.rounds):
            for contender in list(figures)[::-1 if number % 2 else 1]:
                figures[contender].append(measure(contender))
        return figures

    def at_least(self, bound, name, values):
        self.goals.append((name, spread(values), f"at least {bound}", statistics.median(values) >= bound))

    def at_most(self, bound, name, values):
        self.goals.append((name, spread(values), f"at most {bound}", statistics.median(values) <= bound))

    def finish(self):
        """Prints the goals, and returns how many were missed."""
        print_head("Goals", "Figure", "Measured", "Goal", "Met")
        for *cells, is_met in self.goals:
            print_row(*cells, "yes" if is_met else "NO")
        return sum(not goal[-1] for goal in self.goals)
