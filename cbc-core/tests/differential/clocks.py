"""Reads that compare a column with the time, while rows expire. The database shares this machine's clock."""
import datetime
import time

import protocol
from differential import visits
from differential.judge import canonical
from differential.statements import Request, simple

TABLES = """
create schema clocks;
create table clocks.ticket(id int primary key, expires timestamptz);
insert into clocks.ticket select generate_series(1, 6);
grant usage on schema clocks to guest;
grant select on clocks.ticket to guest
"""
READS = (
    *["select id from clocks.ticket where id = 2 and expires > {}"] * 2,
    "select id, expires from clocks.ticket where expires >= {}",
    "select count(*) from clocks.ticket where {} > expires",
    "select id from clocks.ticket where expires <= {} order by expires desc, id limit 1",
    "select id from clocks.ticket where not expires < {} or expires is null",
)
# Each spelling of the present, and by how many microseconds it lags.
PRESENTS = (("now()", 0), ("now()", 0), ("current_timestamp", 0), ("now() - interval '5 ms'", 5000))
LIFE = 40_000  # Microseconds within which the rows expire.


def _now():
    return time.time_ns() // 1000


def _text(instant):
    return f"{datetime.datetime(1970, 1, 1) + datetime.timedelta(microseconds=instant)}+00"


def _at(form, instant):
    return simple(form.format(f"'{_text(instant)}'::timestamptz"))


def _read_at_a_given_time(world, random, visitor, form, expiries):
    """Mostly it is the present, but an application's clock may also be behind or ahead."""
    instant = random.choice((_now(), _now(), random.choice(expiries) + random.randint(-1, 1)))
    bound = protocol.one_shot(form.format("$1"), _text(instant)) + protocol.SYNC
    visits.ask(world, visitor, random.choice((
        _at(form, instant), simple(form.format(f"'{_text(instant)}'")),
        Request(f"{form} -- unnamed {_text(instant)}", bound))))


def _read_the_present(world, random, visitor, form, present, expiries):
    """One instant between the first request and the last reply must explain all answers.

    An answer changes only at an expiry, so the twin is asked about those and about the start.
    """
    spelling, lag = present
    request, in_block = simple(form.format(spelling)), random.random() < 0.2
    first = _now() - lag
    if in_block:
        visits.ask(world, visitor, simple("begin"))
    answers = []
    for _ in range(1 + in_block):
        world.note(visitor.name, request)
        before = visitor.site.traffic.bytes
        answers.append(canonical(visitor.client.ask(request.messages)))
        world.counts["clock hits"] += visitor.site.traffic.bytes == before
        time.sleep(0.004 * in_block)
    last = _now() - lag
    instants = [first, *(at for expiry in expiries for at in (expiry, expiry + 1) if first < at <= last)]
    allowed = [visitor.ask_twin(_at(form, instant).messages) for instant in instants]
    world.require(visitor, request, answers[0], allowed)
    world.require(visitor, request, answers[-1], answers[:1])
    if in_block:
        visits.ask(world, visitor, simple("commit"))


def rows_expire(world, random):
    site = random.choice(world.sites)
    visitor, form = visits.any_visitor(world, random, site), random.choice(READS)
    present = random.choice(PRESENTS)
    # The first rows last, so that the second must displace an answer that would still hold.
    for life in (3600 * 10**6, LIFE):
        start = _now()
        expiries = [start + random.randrange(life // 4, life) for _ in range(5)]
        array = ", ".join(f"'{_text(expiry)}'" for expiry in expiries)
        world.write(None, simple(f"update clocks.ticket set expires = (array[{array}])[id]::timestamptz"))
        world.catch_up(site)
        moments = []
        while len(moments) < 3 or (life == LIFE and moments[-1] <= max(expiries) + present[1]):
            moments.append(_now())
            _read_the_present(world, random, visitor, form, present, expiries)
            _read_at_a_given_time(world, random, visitor, form, expiries)
            time.sleep(0.002)
        world.counts["expiries"] += sum(moments[0] < expiry < moments[-1] for expiry in expiries)
