"""Single statements over a link with a round trip of 100 ms."""
import contextlib
import time

from benchmarks.scoreboard import print_head, print_row, spread
from deployment import Edge, OriginService
from link import Link
from protocol import Client, query

ONE_WAY_S, TRIALS = 0.05, 30
READ = "SELECT abalance FROM pgbench_accounts WHERE aid = {}"
WRITE = "UPDATE pgbench_accounts SET abalance = abalance + 1 WHERE aid = {}"


def lengthen(*links):
    for link in links:
        link.up.delay = link.down.delay = ONE_WAY_S


def milliseconds(client, statement):
    began = time.monotonic()
    assert client.ask(statement).error is None
    return 1000 * (time.monotonic() - began)


def milliseconds_until_dropped(writer, reader, row):
    """From before the write is sent until the first read that is no hit is sent. It errs on the long side."""
    old = reader.ask(READ.format(row)).value
    assert milliseconds(reader, READ.format(row)) < 1000 * ONE_WAY_S
    began = time.monotonic()
    writer.ask(query(WRITE.format(row)))
    while True:
        time.sleep(0.0001)
        asked = time.monotonic()
        if reader.ask(READ.format(row)).value != old:
            return 1000 * (asked - began)


def distance(board, cluster):
    with (OriginService(cluster) as origin, Edge(cluster, origin) as edge, Edge(cluster, origin) as other,
          contextlib.closing(Link(cluster.port)) as bare_link,
          contextlib.closing(Client(bare_link.port)) as bare,
          contextlib.closing(Client(cluster.port)) as near):
        lengthen(edge.wan, edge.news, other.wan, other.news, bare_link)
        client, reader = edge.connect(), other.connect()
        for site, user in (edge, client), (other, reader):
            site.warm(user, READ.format(1))
        print_head("Milliseconds over the link", "Statement", "No proxy", "Edge")
        for name, statement in ("A miss", READ), ("A write", WRITE):
            pairs = [(milliseconds(bare, statement.format(row)),
                      milliseconds(client, statement.format(row + 1)))
                     for row in range(10, 10 + 2 * TRIALS, 2)]
            print_row(name, *map(spread, zip(*pairs)))
            board.at_most(2, f"{name} over the link, ms more than with no proxy", [b - a for a, b in pairs])
        delays = [milliseconds_until_dropped(near, reader, row) for row in range(1, TRIALS + 1)]
        print_row("From a write at the origin to the entry's drop", "", spread(delays))
        board.at_most(2, "A drop at another edge, ms past the one-way delay",
                      [delay - 1000 * ONE_WAY_S for delay in delays])
