"""What is refused before any host is touched. The one host here is a closed port on loopback."""
import pytest

from playbooks.tests.plays import PLAYBOOKS, changes, finish, play, start_lab
from support.tests.servers import free_port

GROUPS = "[origin]\nfirst\n[edges]\nsecond\n[browsers:children]\nedges\n"


@pytest.fixture
def inventory(tmp_path):
    def write(groups, encoding="utf-8", newline=None):
        path = tmp_path / "my {{ hosts }}.ini"
        with path.open("w", encoding=encoding, newline=newline) as file:
            file.write(f"{groups}[all:vars]\nansible_host=127.0.0.1\nansible_port={free_port()}\n")
        return path
    return write


def refusal_of_lab(path):
    output = finish(start_lab(path.parent, "run", "--scale", "smoke", "--inventory", path), succeeds=False)
    assert not (path.parent / "results").exists()
    return output


@pytest.mark.parametrize("groups, message", [
    (GROUPS.replace("origin", "Origin"), "no host in the group origin. Group names are in lower case."),
    ("[origin]\nfirst\n[edges]\n", "no host in the groups edges, browsers."),
    (GROUPS.replace("first", "first\nthird"), "The group origin has first, third. Leave one host in it."),
])
def test_wrong_groups_stop_the_play_before_any_host(inventory, groups, message):
    output = play("site", inventory(groups), succeeds=False)
    assert message in output
    assert changes(output) == {"localhost": 0}


def test_an_unreachable_host_stops_the_play_at_once(inventory):
    output = play("site", inventory(GROUPS), succeeds=False)
    assert "second cannot be reached" in output and "Connection refused" in output
    assert "Provision" not in output


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_lab_reads_an_inventory_as_windows_saves_it(inventory, encoding):
    output = refusal_of_lab(inventory(GROUPS, encoding, "\r\n"))
    assert "first: first cannot be reached" in output and "TASK" not in output


def test_the_lab_names_an_inventory_that_is_missing(tmp_path):
    assert "there are examples in" in refusal_of_lab(tmp_path / "absent.ini")


@pytest.mark.parametrize("example", ["testbed", "cache"])
def test_the_examples_have_their_groups(example):
    assert "failed=0" in play("steps/groups", PLAYBOOKS / "inventories" / f"{example}.example.ini")


def test_every_variable_of_the_roles_is_in_the_manual():
    lines = "".join(path.read_text() for path in PLAYBOOKS.glob("roles/*/defaults/main.yml"))
    names = [line.split(":")[0] for line in lines.splitlines() if line.startswith("cbc_")]
    manual = (PLAYBOOKS.parent / "docs" / "hosts.md").read_text()
    assert len(names) > 20 and [name for name in names if f"`{name}`" not in manual] == []
