"""A declared key names its row in every spelling that PostgreSQL reads."""
import pytest

from protocol import SYNC, one_shot
from support.tests.versions import needs_postgres

READ, WRITE = "select n from keyed where id = $1", "update keyed set n = n + 1 where id = $1"
TEMPLATES = f"""
[writes.count]
sql = "{WRITE}"
key = 1
[reads.counted]
sql = "{READ}"
key = 1
conflicts-by-key = ["count"]
"""
UUID = "0b000000-0000-0000-0000-000000000001"


@pytest.mark.parametrize("kind, usual, others", [
    pytest.param("int", "16", ["0x10", "0o20", "0B1_0000", "1_6"], marks=needs_postgres(16)),
    ("numeric", "16", [" 016", "16.0", "1.6e1"]),
    ("uuid", UUID, [UUID.replace("-", ""), "{" + UUID.upper() + "}"]),
])
def test_a_write_drops_the_read_of_its_row(truth, start_edge, declare, kind, usual, others):
    truth.do(f"create table keyed(id {kind} primary key, n int); insert into keyed values ('{usual}', 0)")
    edge = start_edge("--templates", declare(TEMPLATES))
    client = edge.connect()
    for other in others:
        for read_key, written_key in ((usual, other), (other, usual)):
            for spelt in (lambda sql, key: one_shot(sql, key) + SYNC,
                          lambda sql, key: sql.replace("$1", f"'{key}'")):
                read = spelt(READ, read_key)
                edge.warm(client, read)
                client.do(spelt(WRITE, written_key))
                assert client.ask(read) == truth.ask(read), (read_key, written_key)
