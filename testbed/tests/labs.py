"""Starts cbc-lab with a temporary folder of its own, and finds whatever it leaves behind."""
import csv
import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from support.tests.servers import BIN, LIBC, PR_SET_PDEATHSIG, eventually

# Two short runs. Links without a rate take little time to calibrate, and quotas in cores need no benchmark.
BRIEF = """
architectures = ["edge-computing"]
data = "tiny"
think = "50ms"
warmup = "0s"
measure = "1s"
repeats = 2
browsers = 3
pool = 3
origin.cpu = 0.1
edge.cpu = 0.1
wan = { rtt = "4ms", rate = "unlimited" }
lan.rate = "unlimited"
"""


def living_processes():
    """Each one's parent and name, by its id."""
    found = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            head, tail = stat.read_text().rsplit(") ", 1)
        except (OSError, ValueError):
            continue
        if tail[0] != "Z":
            found[int(stat.parent.name)] = (int(tail.split()[1]), head.split(" (", 1)[1])
    return found


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def document(path):
    return json.loads(path.read_text())


def assert_every_request_succeeded(results, runs):
    summary = table(results / "summary.csv")
    assert len(summary) == runs
    for row in summary:
        run = results / "runs" / row["run"]
        assert {request["status"] for request in table(run / "requests.csv")} == {"200"}
        assert not [problem for problem in document(run / "run.json")["problems"] if "logs/" in problem]
    return summary


class Workplace:
    """A working folder that PostgreSQL's account cannot enter, and a TMPDIR; both with spaces in the name."""

    def __init__(self):
        self.root = Path(tempfile.mkdtemp(prefix="lab test ", dir="/tmp"))
        self.root.chmod(0o755)
        self.home, self.temporary = self.root / "my home", self.root / "t m p"
        self.home.mkdir(mode=0o700)
        self.temporary.mkdir()
        self.temporary.chmod(0o1777)
        (self.home / "brief.toml").write_text(BRIEF)
        self.labs = []

    def start(self, *arguments, **options):
        self.labs.append(Lab(self, arguments, **options))
        return self.labs[-1]

    def close(self):
        for lab in self.labs:
            lab.process.kill()
            lab.finish()
        shutil.rmtree(self.root)


class Lab:
    def __init__(self, place, arguments, **options):
        self.place, self.family, self.scratch = place, {}, set()
        self.log = place.root / f"{len(place.labs)}.log"
        environment = {**os.environ, "TMPDIR": str(place.temporary), "HOME": str(place.home)}
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [BIN / "cbc-lab", *map(str, arguments)], cwd=place.home, env=environment, stdout=log,
                stderr=log, start_new_session=True, umask=0o077,
                preexec_fn=lambda: LIBC.prctl(PR_SET_PDEATHSIG, signal.SIGKILL), **options)

    @property
    def output(self):
        return self.log.read_text()

    def finish(self):
        return self.process.wait(300)

    def succeed(self):
        assert self.finish() == 0, self.output

    def descendants(self):
        """Their names by id. All that were ever seen are remembered, to be looked for later."""
        processes, found = living_processes(), {self.process.pid: "cbc-lab"}
        while more := {pid: name for pid, (parent, name) in processes.items()
                       if parent in found and pid not in found}:
            found |= more
        self.family |= found
        self.scratch |= {folder.name for folder in self.place.temporary.glob("cbc-lab-*")}
        return found

    def await_state(self, condition, what):
        def reached():
            assert self.process.poll() is None, self.output
            self.descendants()
            return condition()
        return eventually(reached, what, seconds=120)

    def await_browsers(self, run):
        def sampled():
            files = self.place.home.glob(f"**/runs/{run}/nodes.csv")
            return any("host" in file.read_text() for file in files)
        self.await_state(sampled, f"the browsers of {run} have started")
        self.descendants()

    def leftovers(self):
        """An unnamed namespace lasts only while a process holds it, so the processes stand for those."""
        alive = living_processes()
        segments = [line.split() for line in Path("/proc/sysvipc/shm").read_text().splitlines()[1:]]
        cgroups = [Path(folder) for folder, _, _ in os.walk("/sys/fs/cgroup")]
        return [*(f"process {pid} {name}" for pid, name in self.family.items() if pid in alive),
                *(f"shared memory {words[1]}" for words in segments if int(words[4]) in self.family),
                *(str(group) for group in cgroups if group.name in self.scratch),
                *map(str, self.place.temporary.glob("*"))]

    def assert_nothing_stays(self):
        try:
            eventually(lambda: not self.leftovers(), "all is cleared away")
        finally:
            assert self.leftovers() == []
