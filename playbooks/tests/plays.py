"""Runs the playbooks and cbc-lab as a user would."""
import os
import re
import subprocess

from support.tests.servers import BIN, ROOT

PLAYBOOKS = ROOT / "playbooks"


def start(command, folder, **environment):
    return subprocess.Popen([str(word) for word in command], cwd=folder, stdin=subprocess.DEVNULL, text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                            env={**os.environ, "LC_ALL": "C.UTF-8", "ANSIBLE_NOCOLOR": "1", **environment})


def finish(process, succeeds=True):
    try:
        output = process.communicate(timeout=1200)[0]
    finally:
        process.kill()
    assert (process.returncode == 0) == succeeds, output
    return output


def play(name, inventory, *arguments, succeeds=True, **environment):
    command = ["ansible-playbook", "--inventory", inventory, PLAYBOOKS / f"{name}.yml", *arguments]
    return finish(start(command, inventory.parent, **environment), succeeds)


def start_lab(folder, *arguments):
    return start([BIN / "cbc-lab", *arguments], folder)


def changes(output):
    """From the recap, by host."""
    return {host: int(count) for host, count in re.findall(r"^(\S+) +: ok=\d+ +changed=(\d+)", output, re.M)}
