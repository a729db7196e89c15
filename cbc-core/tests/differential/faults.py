"""Races and failures. Sleeps only make a race likely or outlast the lease; no verdict rests on speed."""
import contextlib
import select
import signal
import time

import protocol
from differential import statements, workers
from differential.judge import LEASE, SLACK
from differential.statements import simple, stir
from differential.steps import any_writer, catch_up_and_read, reads_about
from support.tests.servers import eventually

STUCK = "from pg_stat_activity where wait_event = 'SyncRep'"
UNRELATED_REPLIES = (
    [("select now()", "Z")], [("show work_mem", "Z")], [("select 1 / 0", "Z")],
    ["begin", ("select now()", "Z")], ["begin", ("select 1 / 0", "Z")], ["begin", ("lock markers.job", "Z")],
    [(protocol.one_shot("select now()") + protocol.FLUSH, "C")],
)


def has_reply(client):
    return bool(select.select([client.socket], [], [], 0)[0])


@contextlib.contextmanager
def scene(world, random):
    """An edge and a table whose reads are cached. They are judged again once all is mended."""
    site, table = random.choice(world.sites), random.choice(world.schema.tables)
    with world.watching(reads_about(world, random, table)):
        yield site, table
        catch_up_and_read(world)


def churn(world, random, table, writers):
    for writer in writers:
        world.write(writer, random.choice((stir(table), statements.write(random, world.schema, table))))
        world.read_watched()


def outlast_lease(world, random, site, table):
    churn(world, random, table, [None, None])
    world.write(None, stir(table))
    time.sleep(LEASE)
    world.read_watched()
    churn(world, random, table, [site.sessions[0], None])


@contextlib.contextmanager
def stopped(program):
    program.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        program.process.send_signal(signal.SIGCONT)


def acknowledgement_overtakes_invalidation(world, random):
    with scene(world, random) as (site, table), site.edge.news.down.held():
        churn(world, random, table, random.choices(site.sessions, k=2))


def reply_overtakes_invalidation(world, random):
    """The reply shows nothing of the table, and may leave a transaction open."""
    with scene(world, random) as (site, table), site.edge.news.down.held():
        churn(world, random, table, [None])
        world.write(None, stir(table))
        *requests, (messages, last) = random.choice(UNRELATED_REPLIES)
        world.note(f"edge{world.sites.index(site)}.watcher", simple(repr([*requests, messages])))
        for request in requests:
            site.watcher.do(request)
        site.watcher.ask(messages, last)
        world.heard_origin(site)
        world.read_watched()
        site.watcher.ask(protocol.SYNC + protocol.query("rollback"), "ZZ")


def invalidation_overtakes_result(world, random):
    with scene(world, random) as (site, table):
        world.write(None, stir(table))
        world.catch_up(site)
        edge = site.edge
        reads = dict(reversed([read for read in world.watched if read[0].site is site]))
        if random.random() < 0.5:
            reads[site.sessions[1]] = reads[site.sessions[0]]  # They may share one trip.
        for session, request in reads.items():
            world.truth(session, request)
        with edge.wan.down.held():
            before = edge.wan.down.bytes
            departures = [world.depart(*read) for read in reads.items()]
            eventually(lambda: edge.wan.down.bytes > before or all(has_reply(each.client) for each in reads),
                       "the reads are answered")
            before = edge.news.down.bytes
            world.write(None, stir(table))
            eventually(lambda: edge.news.down.bytes > before, "the origin service speaks")
            time.sleep(0.01)
        for departure in departures:
            world.arrive(departure)


def commit_stays_invisible(world, random):
    """It is in the change stream, but waits for a synchronous standby until the wait is cancelled."""
    with scene(world, random) as (site, table):
        writer = random.choice((None, site.sessions[1]))
        client = writer.client if writer else world.direct
        request = simple(f"set local synchronous_commit = on; {stir(table).text}")
        world.note(writer.name if writer else "direct", request)
        client.send(request.messages)
        eventually(lambda: has_reply(client) or world.admin.do(f"select {STUCK}").rows, "the commit waits")
        # A commit that wrote no WAL, as to an unlogged table, does not wait.
        for _ in range(0 if has_reply(client) else 3):
            time.sleep(0.01)
            for session, read in world.watched:
                if session is not writer:
                    world.read(session, read)
        eventually(lambda: not world.admin.do(f"select pg_cancel_backend(pid) {STUCK}").rows, "it is visible")
        reply = client.receive()
        if not reply.error:
            world.acknowledged(writer, reply)
        world.read_watched()


def slow_link(world, random):
    with scene(world, random) as (site, table):
        link = random.choice((site.edge.wan, site.edge.news))
        direction = random.choice((link.up, link.down))
        direction.delay = random.uniform(0.001, 0.004 if link is site.edge.wan else 0.04)
        churn(world, random, table, [any_writer(world, random) for _ in range(3)])
        direction.delay = 0


def invalidations_held(world, random):
    with scene(world, random) as (site, table), site.edge.news.down.held():
        outlast_lease(world, random, site, table)


def pings_held(world, random):
    with scene(world, random) as (site, table), site.edge.news.up.held():
        outlast_lease(world, random, site, table)


def invalidations_lost(world, random):
    with scene(world, random) as (site, table):
        with site.edge.news.down.held():
            churn(world, random, table, [None, None])
            site.edge.news.cut()
        churn(world, random, table, [site.sessions[0], None])
        site.await_hits()


def acknowledgement_lost(world, random):
    """The link to the database breaks under a write, which may or may not have committed."""
    with scene(world, random) as (site, table):
        writer, wan = site.sessions[0], site.edge.wan
        world.on_both(writer, simple("select now() is null"))  # Now it has a backend to come back to.
        with random.choice((wan.up, wan.down)).held():
            before = site.traffic.bytes
            world.note(writer.name, stir(table))
            writer.client.send(stir(table).messages)
            eventually(lambda: site.traffic.bytes > before, "the write leaves the edge")
            time.sleep(0.01)
            backends = f"select from pg_stat_activity where client_port = any (array{wan.local_ports()})"
            wan.cut()
        eventually(lambda: not world.admin.do(backends).rows, "the edge's backends end")
        world.committed(is_slow=True)
        site.connect()
        world.catch_up(site)


def origin_service_stopped(world, random):
    with scene(world, random) as (site, table), stopped(world.origin):
        outlast_lease(world, random, site, table)


def origin_service_killed(world, random):
    with scene(world, random) as (site, table):
        world.origin.stop(signal.SIGKILL)
        churn(world, random, table, [None, site.sessions[0], None])
        world.origin.start()
        churn(world, random, table, [None, site.sessions[0], None])
        site.await_hits()


def edge_stopped(world, random):
    """When it wakes, a read and the invalidation that should precede it are both waiting."""
    with scene(world, random) as (site, table):
        reads = dict(reversed([read for read in world.watched if read[0].site is site]))
        with stopped(site.edge):
            world.write(None, stir(table))
            time.sleep(LEASE)
            departures = [world.depart(*read) for read in reads.items()]
        for departure in departures:
            world.arrive(departure)


def edge_killed(world, random):
    with scene(world, random) as (site, table):
        site.edge.stop(signal.SIGKILL)
        world.write(None, stir(table))
        site.edge.start()
        site.connect()
        site.horizon.reach(world.state)


def database_restarted(world, random):
    """After a crash, asynchronous commits that an edge has seen may be gone."""
    with scene(world, random) as (_, table):
        world.watched = []
        world.cluster.server.stop(random.choice((signal.SIGINT, signal.SIGQUIT)))
        world.cluster.server.start()
        world.cluster.await_ready()
        world.committed()
        time.sleep(LEASE)
        world.connect()
    with scene(world, random) as (site, table):
        churn(world, random, table, [None, site.sessions[0]])


def local_database_restarted(world, random):
    with scene(world, random) as (site, table):
        world.local.server.stop(random.choice((signal.SIGINT, signal.SIGQUIT)))
        churn(world, random, table, [None, site.sessions[0]])
        world.local.server.start()
        churn(world, random, table, [None, site.sessions[0]])
        for each in world.sites:
            eventually(lambda: each.edge.metric("local_up"), "the local database is in use again")


def ddl_bypasses_the_edges(world, random):
    """No fence follows it, so the origin service must notice by itself."""
    table = random.choice(world.schema.tables)
    reads = reads_about(world, random, table)
    with world.watching(reads):
        changes = [world.schema.change(random, table) for _ in range(3)]
    for sql in changes:
        world.write(None, simple(sql))
    time.sleep(LEASE + SLACK)
    for session, request in reads:
        world.read(session, request)


# Quick enough to mix with the ordinary steps.
RACES = (acknowledgement_overtakes_invalidation, reply_overtakes_invalidation, invalidation_overtakes_result,
         commit_stays_invisible, slow_link, *workers.RACES)
OUTAGES = (invalidations_held, origin_service_killed, acknowledgement_lost, ddl_bypasses_the_edges,
           origin_service_stopped, invalidations_lost, edge_killed, edge_stopped, pings_held,
           database_restarted)
