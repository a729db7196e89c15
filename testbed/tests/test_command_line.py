"""What `cbc-lab` says about a command line that it cannot take."""
import subprocess

import pytest

from support.tests.servers import BIN


@pytest.mark.parametrize("words, message", [
    ([], "begin with a command: run, compare,"),
    (["runn"], "unknown command 'runn'; did you mean 'run'?"),
    (["run", "--scal=smoke"], "unknown flag '--scal'; did you mean '--scale'?"),
    (["browse", "--worklod", "rubbos"], "unknown flag '--worklod'; did you mean '--workload'?"),
    (["browse"], "--workload is required; see `cbc-lab browse --help`"),
    (["browse", "--workload=tpcw", "--check"], "add --data tiny|small|paper"),
    (["run", "--browsers", "1,,2"], "'1,,2' is not a list of numbers"),
    (["run", "--architectures", "dedup, it's"], "unknown architecture 'it's'"),
    (["compare", "--rtt", "10ms", "--rtt", "80ms"], "--rtt is given more than once"),
    (["compare", "--command", "a", "--command", "b"], "--command is given more than once"),
    (["run", "--browsers", "1", "--clients", "2"], "--browsers is given more than once"),
    (["up", "--architecture", "dedup", "--architecture", "on-demand"], "is given more than once"),
    (["run", "--set", "pool=1", "--set", "pool=2"], "pool is given more than once, as pool=1 and as pool=2"),
    (["run", "--browsers", "1,2", "--set", "browsers=3"], "browsers is given more than once"),
    (["calibrate", "--set", "wan={rtt='1ms'}", "--set", "wan.rtt=2ms"], "wan.rtt is given more than once"),
    (["compare", "--pgbench=select-only", "-D", "a=1", "-D", "a=2"], "define.a is given more than once"),
    (["compare", "--pgbench=select-only", "--define", "a"], "'a' is not NAME=VALUE"),
    (["compare", "--pgbench=select-only", "--define", "1a=1"], "no digit first"),
    (["compare", "--command=true", "--define", "a=1"], "these are variables of pgbench"),
    (["learn", "access.log", "--session-gap", "5"], "--session-gap: '5' has no unit"),
    (["site", "--workload=tpcw", "--db=unused", "--listen=8080"], "--listen: '8080' has no port"),
])
def test_a_wrong_command_line_is_refused_with_its_cause(tmp_path, words, message):
    done = subprocess.run([BIN / "cbc-lab", *words], cwd=tmp_path, text=True, capture_output=True, timeout=60)
    assert done.returncode > 0 and done.stderr.startswith("error: ") and message in done.stderr
