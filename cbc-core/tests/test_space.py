"""Limits, policies and the disk tier of a running edge."""
import resource
import signal

import pytest

from operating import await_log, refusal


def name(number):
    return f"select name from item where id = {number}"


def read_all(client):
    return [client.ask(name(number)).value for number in range(1, 10)]


NAMES = [f"item {number}" for number in range(1, 10)]


@pytest.fixture
def tiered(start_edge, tmp_path):
    """An edge with two of nine results in memory and seven on disk, and a client."""
    edge = start_edge("--max-entries", 2, "--disk", tmp_path / "tier", "--replacement", "LRU")
    edge.settle()
    client = edge.connect()
    edge.warm(client, name(1))
    read_all(client)
    return edge, client, tmp_path / "tier"


def test_least_cost_keeps_what_was_slow_to_fetch(start_edge):
    slow = "select count(*) from item, generate_series(1, 300000)"
    edge = start_edge("--max-entries", 2, "--replacement", "least-cost")
    edge.settle()
    client = edge.connect()
    edge.warm(client, slow)
    read_all(client)
    assert edge.is_local(client, slow)
    assert edge.metric("entries") == 2


def test_what_memory_evicts_is_served_from_disk(tiered):
    edge, client, folder = tiered
    assert [file.stat().st_mode & 0o777 for file in folder.iterdir()] == [0o600] * 7
    with edge.no_trip():
        assert read_all(client) == NAMES
    assert edge.metric("disk_hits_total") == 9


@pytest.mark.parametrize("write", [
    "update item set name = 'new' where id = 1",
    "update item set name = 'new'",
    "alter table item drop name, add name text default 'new'",
])
def test_a_write_drops_a_result_on_disk(tiered, write):
    _, client, _ = tiered
    client.do(write)
    assert client.ask(name(1)).value == "new"


def test_a_file_that_has_changed_is_a_miss(tiered):
    edge, client, folder = tiered
    torn, altered, lost, *_ = folder.iterdir()
    torn.write_bytes(torn.read_bytes()[:-1])
    altered.write_bytes(altered.read_bytes().replace(b"item", b"Item"))
    lost.unlink()
    assert read_all(client) == NAMES
    assert edge.metric("disk_failures_total") == 3


def test_a_disk_that_takes_only_part_of_a_result_keeps_none_of_it(tiered):
    edge, client, folder = tiered
    edge.http("/purge", "POST")
    edge.warm(client, name(1))
    # The limit on a file's size also holds for the log, which is shorter than this.
    resource.prlimit(edge.process.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    for _ in range(2):
        for number in range(1, 10):
            assert client.ask(f"select repeat(name, 9999) from item where id = {number}").value == (
                f"item {number}" * 9999)
    await_log(edge, "gave up a result")
    assert all(file.stat().st_size < 1000 for file in folder.iterdir())


def test_a_restart_serves_nothing_from_before_and_spares_other_files(truth, tiered):
    edge, _, folder = tiered
    (folder / "notes.txt").write_text("mine")
    edge.stop(signal.SIGKILL)
    truth.do("update item set name = 'new'")
    edge.start()
    assert [file.name for file in folder.iterdir()] == ["notes.txt"]
    assert read_all(edge.connect()) == ["new"] * 9
    edge.stop()
    assert [file.name for file in folder.iterdir()] == ["notes.txt"]


def test_the_disk_has_its_own_limit(start_edge, tmp_path):
    edge = start_edge("--max-entries", 1, "--disk", tmp_path, "--disk-size", "12KiB")
    edge.settle()
    client = edge.connect()
    edge.warm(client, name(1))
    read_all(client)
    assert len(list(tmp_path.iterdir())) == edge.metric("disk_entries") == 3


def test_two_edges_cannot_share_a_folder(tiered):
    _, _, folder = tiered
    assert "another edge" in refusal("edge", "--upstream", "127.0.0.1:1", "--mode", "pass-through", "--disk",
                                     folder)
