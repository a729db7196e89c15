"""What applications do. Each step takes the world and a source of chance of its own."""
import protocol
from differential import statements
from differential.judge import canonical
from differential.statements import Request, simple

SETTINGS = (
    ("role", "guest"), ("search_path", "other, public"), ("datestyle", "german"), ("timezone", "japan"),
    ("extra_float_digits", "-3"), ("bytea_output", "escape"), ("intervalstyle", "iso_8601"),
    ("app.tenant", "1"), ("app.tenant", "2"), ("row_security", "off"), ("synchronous_commit", "off"),
    ("default_transaction_isolation", "serializable"),
)
WAYS_TO_SET = (
    "select set_config('{0}', '{1}', false)", "do $$ begin perform set_config('{0}', '{1}', false); end $$",
    "begin; select set_config('{0}', '{1}', false); rollback", "select set_config('{0}', '{1}', true)",
    "set {0} = {2}", "set {0} = {2}", "set {0} = {2}; select 1 / 0",
)


def any_session(world, random):
    return random.choice(random.choice(world.sites).sessions)


def any_writer(world, random):
    return random.choice((None, any_session(world, random), random.choice(world.sites).sessions[0]))


def any_read(world, random):
    """Some reads are far more popular than others."""
    return world.reads[int(len(world.reads) * random.random() ** 2)][1]


def reads_about(world, random, table, sites=None):
    """A few reads for each edge. The first shows any change to the table."""
    near = [request for relation, request in world.reads if relation == table] or [any_read(world, random)]
    return [read for site in sites or world.sites for read in (
        (site.sessions[0], simple(f"select id, a, b, c from public.{table}")),
        *((random.choice(site.sessions), random.choice(near)) for _ in range(3)))]


def browse(world, random, site=None):
    site = site or random.choice(world.sites)
    world.catch_up(site)
    for _ in range(random.randint(4, 28)):
        session, request = random.choice(site.sessions), any_read(world, random)
        # The first may find an old entry, and the others what the first has stored.
        for _ in range(random.randint(1, 5)):
            world.read(session, request)


def write(world, random):
    session = any_writer(world, random)
    for table in random.choices(world.schema.writable, k=random.randint(1, 3)):
        world.write(session, statements.write(random, world.schema, table))
    browse(world, random, session and session.site)


def write_amid_reads(world, random):
    """The other edge is read before the change has had its trip, and after."""
    table = random.choice(world.schema.tables)
    with world.watching(reads_about(world, random, table)):
        for _ in range(random.randint(1, 3)):
            world.write(any_writer(world, random), statements.write(random, world.schema, table))
            world.read_watched()
        catch_up_and_read(world)


def catch_up_and_read(world):
    for site in world.sites:
        world.catch_up(site)
    world.read_watched()


def pipeline(world, random):
    session = any_session(world, random)
    world.catch_up(session.site)
    requests = [any_read(world, random) for _ in range(random.randint(2, 5))]
    requests = [request for request in requests if world.prepare(session, request)]
    if random.random() < 0.5:
        # Under one Sync, an error skips the rest.
        parts = [each.messages[:-len(protocol.SYNC)] for each in requests if each.messages[:1] != b"Q"]
        messages, last = b"".join(parts) + protocol.SYNC, "Z"
    else:
        messages, last = b"".join(request.messages for request in requests), "Z" * len(requests)
    text = f"pipeline to {last}: " + " | ".join(request.text for request in requests)
    world.on_both(session, Request(text, messages), last)


def reading_transaction(world, random):
    """Others commit meanwhile, which only READ COMMITTED may see."""
    session = any_session(world, random)
    world.catch_up(session.site)
    requests = [any_read(world, random) for _ in range(3)]
    requests = [request for request in requests if world.prepare(session, request)]
    world.on_both(session, simple(random.choice(
        ("begin", "begin", "start transaction read only", "begin isolation level repeatable read"))))
    if random.random() < 0.2:
        world.on_both(session, simple("set local search_path = other, public"))
    for _ in range(2):
        for request in requests:
            world.on_both(session, request)
        world.write(None, statements.write(random, world.schema, random.choice(world.schema.writable)))
        world.catch_up(session.site)
    world.on_both(session, simple(random.choice(("commit", "rollback"))))


def writing_transaction(world, random):
    """The twin rehearses it and rolls back. Until the client's own commit, nobody else may see it."""
    session, table = any_session(world, random), random.choice(world.schema.tables)
    with world.watching(reads_about(world, random, table)):
        script = [simple("begin")]
        for _ in range(random.randint(1, 3)):
            script += [simple("savepoint s"), statements.write(random, world.schema, table)]
            script += [simple("rollback to s")] * (random.random() < 0.3)
            script += [request for _, request in random.sample(world.watched, 2) if not request.name]
        expected = [session.ask_twin(request.messages) for request in script]
        session.twin.do("rollback")
        for request, reply in zip(script, expected):
            world.note(session.name, request)
            world.require(session, request, canonical(session.client.ask(request.messages)), [reply])
        for other, request in world.watched:
            if other is not session:
                world.read(other, request)
        _end_transaction(world, random, session)
        world.read_watched()


def _end_transaction(world, random, session):
    ending = random.choice(("commit", "commit", "commit and chain", "rollback", "prepare transaction 'p'"))
    reply = world.write(session, simple(ending))
    if ending.endswith("chain"):
        for other, request in world.watched:
            if other is not session:
                world.read(other, request)
        session.client.do("rollback")
    elif dict(reply).get("C") == b"PREPARE TRANSACTION\0":
        assert not world.write(session, simple("commit prepared 'p'")).error


def change_session(world, random):
    session = any_session(world, random)
    world.catch_up(session.site)
    name, value = random.choice(SETTINGS)
    unquoted = value if name == "search_path" else f"'{value}'"
    sql = random.choice(WAYS_TO_SET).format(name, value, unquoted)
    extended = Request(f"{sql} -- unnamed", protocol.one_shot(sql) + protocol.SYNC)
    world.on_both(session, extended if ";" not in sql and random.random() < 0.5 else simple(sql))
    session.commits_asynchronously |= name == "synchronous_commit"
    session.truths.clear()
    browse(world, random, session.site)


def shadow_table(world, random):
    session = any_session(world, random)
    world.catch_up(session.site)
    # Whether a statement that exists moves to the new table depends on when PostgreSQL next plans it.
    world.on_both(session, simple("deallocate all"))
    session.prepared.clear()
    session.truths.clear()
    if not world.on_both(session, simple("create temp table t1 as table other.t0")).error:
        session.pair_temporary_tables("t1")
    browse(world, random, session.site)


def reset_session(world, random):
    session = any_session(world, random)
    world.catch_up(session.site)
    sql = random.choice(("reset all; reset role", "discard all", "discard all", None))
    if sql:
        world.on_both(session, simple(sql))
        session.truths.clear()
        if sql == "discard all":
            session.prepared.clear()
    else:
        world.note(session.name, simple("-- connects again"))
        session.connect()


def change_schema(world, random):
    table = random.choice(world.schema.tables)
    reads = reads_about(world, random, table)
    with world.watching(reads):
        session = random.choice((None, *(site.sessions[0] for site in world.sites)))
    # With a row in the same commit, the change stream shows nothing of the DDL.
    beside = random.choice(("", "; update markers.counter set n = n + 1"))
    world.write(session, simple(world.schema.change(random, table) + beside))
    for site in world.sites:
        if not (session and session.site is site):
            site.miss()
            site.horizon.reach(world.state)
    for reader, request in reads:
        world.read(reader, request)


WEIGHTS = {browse: 40, write: 20, write_amid_reads: 5, pipeline: 8, reading_transaction: 3,
           writing_transaction: 2, change_session: 3, reset_session: 5, change_schema: 1, shadow_table: 0.2}
