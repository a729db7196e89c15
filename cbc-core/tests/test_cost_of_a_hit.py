"""A hit allocates nothing. Scanning and parsing would, so it does neither."""
import pytest

from protocol import SYNC, one_shot, parse, query, run
from support.tests.servers import BIN

COUNTER = BIN.parent / "tests" / "liballocation-counter.so"
READ = "select name, repeat('x', {width}) from item where id = {id}"
HITS = 2000

REQUESTS = {
    "simple": lambda n: query(READ.format(width=5, id=n % 9)),
    "large": lambda n: query(READ.format(width=30_000 * (n % 3), id=1)),
    "commented": lambda n: query(f"/* at {n} */ {READ.format(width=5, id=1)} /* trace='{n}' */;"),
    "extended": lambda n: one_shot(READ.format(width=5, id="$1") + f" /* {n:04} */", n % 9) + SYNC,
    "prepared": lambda n: run("named", n % 9) + SYNC,
    "pipeline": lambda n: b"".join(run("named", (n + k) % 9) for k in range(50)) + SYNC,
}


@pytest.mark.skipif(BIN.parent.name in ("asan", "tsan"), reason="a sanitizer has its own allocator")
@pytest.mark.parametrize("kind", REQUESTS)
def test_a_hit_allocates_nothing(start_edge, tmp_path, monkeypatch, kind):
    counter = tmp_path / "allocations"
    counter.write_bytes(bytes(8))
    with monkeypatch.context() as environment:
        environment.setenv("LD_PRELOAD", str(COUNTER))
        environment.setenv("CBC_ALLOCATIONS", str(counter))
        edge = start_edge()
    edge.settle()
    client = edge.connect()
    client.ask(parse(READ.format(width=5, id="$1"), "named") + SYNC)
    for number in range(9):
        edge.warm(client, REQUESTS[kind](number))
    before = int.from_bytes(counter.read_bytes(), "little")
    with edge.no_trip():
        assert all(client.ask(REQUESTS[kind](number)).error is None for number in range(HITS))
    # The heartbeats allocate a little.
    assert 0 < before and int.from_bytes(counter.read_bytes(), "little") - before < HITS / 10
