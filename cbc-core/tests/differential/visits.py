"""Clients that change their settings all the time, and take each other's backends where there is a pool.

An edge answers a SET only once it has seen it, so a step makes up a few habits and repeats them with
other clients and values. Statements need not succeed: the twin says what each must bring.
"""
import dataclasses
import hashlib

import protocol
from differential import tenants
from differential.judge import canonical
from differential.statements import Request, simple
from differential.traffic import SIGNATURE

SETS = ("set {0} = {{{0}}}", "set {0} = {{{0}}}", "select set_config('{0}', {{{0}}}, false)", "reset {0}")
LOCAL_SETS = ("set local {0} = {{{0}}}", "select set_config('{0}', {{{0}}}, true)",
              "select set_config('app.request', {{app.request}}, true), set_config('{0}', {{{0}}}, true)")
CHORES = ("", "", ";", "reset all", "reset all", "discard all", "deallocate all", "deallocate s0",
          "set role guest", "reset role", "set time zone 'Japan'", "select 1 / 0")
# The server has its own way to spell these values, or they depend on the value before.
ODD_SETS = (
    *(f"set app.tenant to {value}" for value in (
        "2", "02", "+2", "-2", "2.0", "2e0", "Two", '"Two"', "on", "TRUE", "default", "E'\\x32'", "$$2$$",
        "'1', '2'", "'\u00e9'", "99999999999")),
    'set "App".Tenant = 3', "set session app.tenant = 1", "set app.tenant from current",
    "select set_config('app.tenant', null, false)", "select set_config('APP.TENANT', '2', false) as t",
    "set datestyle = german", "set datestyle = ymd", "set datestyle = iso", "set time zone local",
    "set time zone -3", "set search_path = tenants, 'No such'", "set application_name = '\u00e9'",
    "set default_transaction_read_only = on", "set default_transaction_isolation = 'repeatable read'",
    "set transaction read only", "set transaction isolation level repeatable read",
    "set session characteristics as transaction read write", "set session authorization default",
    "set client_encoding = latin1", "set standard_conforming_strings = off", "set row_security = off",
)
CHORES_IN_A_BLOCK = ("savepoint a", "savepoint a", "savepoint b", "release a", "rollback to a",
                     "rollback to a", "rollback to b", "set local role guest")
BEGINS = ("begin",) * 4 + ("begin read only", "begin isolation level repeatable read")
# RESET goes back to these. Each makes another kind of backend, so most clients have none.
START_UPS = (*[{}] * 10, {"options": "-c app.tenant=2"}, {"TimeZone": "Japan", "application_name": "till"})
BATCHES = ("one query", "one sync", "pipeline")
WAYS = ("simple", "simple", "unnamed", "unnamed", "named", "prepared once", *BATCHES)


@dataclasses.dataclass
class Habit:
    way: str
    forms: list


def _any_form(random, in_block):
    kind = random.choices(("set", "read", "look", "chore", "odd"), (4, 3, 2, 3, 2))[0]
    if kind == "odd":
        return random.choice(ODD_SETS)
    if kind == "set":
        is_local = random.random() < (0.6 if in_block else 0.1)
        return random.choice(LOCAL_SETS if is_local else SETS).format(random.choice(tenants.NAMES))
    if kind == "look":
        return random.choice((*tenants.LOOKS, *tenants.TYPE_LOOKUPS, *[tenants.UNCACHED] * 3))
    return random.choice(tenants.READS if kind == "read" else CHORES + CHORES_IN_A_BLOCK * 2 * in_block)


def _any_habit(random):
    in_block = random.random() < 0.6
    forms = [_any_form(random, in_block) for _ in range(random.randint(1, 5))]
    if in_block:
        forms = [random.choice(BEGINS), *forms, random.choice(("commit", "commit", "rollback"))]
    return Habit(random.choice(WAYS), forms)


def _nested_habit(random):
    """One setting is changed and changed back within savepoints. Whatever remains is shown."""
    name, forms, depth = random.choice(tenants.NAMES), ["begin"], 0
    for _ in range(random.randint(3, 8)):
        form = random.choice((*SETS, *LOCAL_SETS[:2], "reset all", "show {0}", *["savepoint a"] * 2,
                              *["release a", "rollback to a", "rollback to a"] * bool(depth)))
        depth += (form == "savepoint a") - (form == "release a")
        forms.append(form.format(name))
    forms += [tenants.UNCACHED] * (random.random() < 0.3)
    forms += [random.choice(("commit", "commit", "rollback")), f"select current_setting('{name}', true)"]
    return Habit(random.choice(WAYS), forms)


def _tenant_page(random):
    """Row security as applications use it."""
    read, way = random.choice(tenants.READS), random.choice(("simple", "unnamed", "prepared once"))
    if random.random() < 0.5:
        return Habit(way, [random.choice(SETS[:3]).format("app.tenant"), read])
    return Habit(way, ["begin", random.choice(LOCAL_SETS).format("app.tenant"), read, "commit"])


def _filled(random, visitor, form, may_bind):
    """Returns the statement and its parameters."""
    if form == tenants.UNCACHED:
        return form.format(SIGNATURE.format(visitor.number)), []
    sql, values = form, []
    for name, choices in {**tenants.VALUES, "id": (1, 2)}.items():
        if (blank := f"{{{name}}}") not in sql:
            continue
        value = str(random.choice(choices))
        if may_bind and sql.startswith("select"):
            values.append(value)
            sql = sql.replace(blank, f"${len(values)}")
        else:
            sql = sql.replace(blank, "'{}'".format(value.replace("'", "''")))
    return sql, values


def _requests(random, visitor, habit):
    """Yields each request with the replies that end it."""
    way = habit.way
    parts = [_filled(random, visitor, form, way not in ("simple", "one query")) for form in habit.forms]
    if way == "one query":
        yield simple("; ".join(sql for sql, _ in parts)), "Z"
    elif way in ("one sync", "pipeline"):
        runs = [protocol.one_shot(sql, *values) for sql, values in parts]
        between, last = (protocol.SYNC, "Z" * len(runs)) if way == "pipeline" else (b"", "Z")
        yield Request(f"{way}: {parts}", between.join(runs) + protocol.SYNC), last
    elif way == "prepared once":
        for sql, values in parts:
            name = hashlib.sha256(sql.encode()).hexdigest()[:16]
            start = b"" if name in visitor.prepared else protocol.parse(sql, name)
            text = f"{sql} -- {'prepared now' if start else 'prepared before'} {values}"
            yield Request(text, start + protocol.run(name, *values) + protocol.SYNC, name), "Z"
    else:
        for place, (sql, values) in enumerate(parts):
            if way == "simple":
                yield simple(sql), "Z"
                continue
            # Clients give the same names to different statements.
            name = f"s{place}" * (way == "named")
            start = (protocol.close_statement(name) if name else b"") + protocol.parse(sql, name)
            run = protocol.run(name, *values) + protocol.SYNC
            yield Request(f"{sql} -- {way} {name} {values}", start + run), "Z"


def ask(world, visitor, request, last="Z"):
    """For an edge that is current. Returns the transaction's status."""
    world.note(visitor.name, request)
    before = visitor.site.traffic.bytes
    answer = protocol.with_sorted_parameters(canonical(visitor.client.ask(request.messages, last)))
    is_local = visitor.site.traffic.bytes == before
    expected = protocol.with_sorted_parameters(visitor.ask_twin(request.messages, last))
    world.require(visitor, request, answer, [expected])
    if request.name and answer.kinds.startswith("1"):
        visitor.prepared.add(request.name)
    if ("C", b"DISCARD ALL\0") in answer or ("C", b"DEALLOCATE ALL\0") in answer:
        visitor.prepared.clear()
    world.counts["visitors' requests"] += 1
    world.counts["local sets"] += is_local and ("C", b"SET\0") in answer
    world.counts["tenant hits"] += is_local and "tenants." in request.text and bool(answer.rows)
    return answer[-1][1]


def any_visitor(world, random, site):
    visitor = random.choice(site.visitors)
    if not visitor.client or random.random() < 0.04:
        world.note(visitor.name, simple("-- connects anew"))
        visitor.connect(**random.choice(START_UPS))
    return visitor


def _show_backend(world, visitor):
    ask(world, visitor, simple(tenants.UNCACHED.format(SIGNATURE.format(visitor.number))))


def _follow(world, random, visitor, habit):
    others = [other for other in visitor.site.visitors if other.client and other is not visitor]
    for request, last in _requests(random, visitor, habit):
        status = ask(world, visitor, request, last)
        if others and random.random() < 0.1:
            _show_backend(world, random.choice(others))
    if status != b"I":
        ask(world, visitor, simple("rollback"))
    if random.random() < 0.5:
        _show_backend(world, random.choice((visitor, *others)))


def _run_an_old_statement(world, random, visitor):
    """It is left from a habit, or is only another client's. To name a missing one pins the backend."""
    is_there = visitor.twin.do("select from pg_prepared_statements where name = 's0'").rows
    if random.random() < (0.5 if is_there else 0.05):
        if ask(world, visitor, Request("run s0", protocol.run("s0") + protocol.SYNC)) != b"I":
            ask(world, visitor, simple("rollback"))
        if not is_there:
            _leave(world, visitor)


def _leave(world, visitor):
    world.note(visitor.name, simple("-- leaves"))
    visitor.close()


def _visits(world, random, site):
    habits = [_tenant_page(random), _any_habit(random), random.choice((_any_habit, _nested_habit))(random)]
    for _ in range(2):
        world.catch_up(site)
        for habit in random.sample(habits * 2, 2 * len(habits)):
            visitor = any_visitor(world, random, site)
            for _ in range(random.randint(1, 3)):
                _follow(world, random, visitor, habit)
            _show_backend(world, visitor)
            if habit.way in BATCHES and random.random() < 0.5:  # Some batches pin the backend.
                _leave(world, visitor)
            else:
                _run_an_old_statement(world, random, visitor)
        world.write(None, simple(random.choice(tenants.WRITES).format(random.randrange(100))))


def tenants_take_turns(world, random):
    """Their sessions differ in nothing but custom settings, so only the tenant tells their entries apart."""
    site, page = random.choice(world.sites), _tenant_page(random)
    if not site.defers_begin:  # Nothing in a block would be a hit.
        page.forms = [SETS[0].format("app.tenant"), random.choice(tenants.READS)]
    visitor = any_visitor(world, random, site)
    world.catch_up(site)
    for _ in range(12):
        for request, last in _requests(random, visitor, page):
            ask(world, visitor, request, last)


def backends_change_hands(world, random):
    """More clients than backends come in turn, each with a setting that the one before it lacks."""
    site = next(site for site in world.sites if site.pools)
    world.catch_up(site)
    visitors = [visitor for visitor in site.visitors if visitor.user == "app"]
    marks = ("set role guest", "set timezone = 'Japan'", "set search_path = tenants", "set app.also = '2'")
    for visitor, mark in zip(visitors, random.sample(marks, len(marks))):
        world.note(visitor.name, simple("-- connects anew"))
        visitor.connect()
        ask(world, visitor, simple(f"set app.tenant = '{random.randint(1, 3)}'; {mark}"))
    for visitor in visitors * 3:
        _show_backend(world, visitor)


def pooled_visits(world, random):
    _visits(world, random, next(site for site in world.sites if site.pools))


def any_visits(world, random):
    _visits(world, random, random.choice(world.sites))


def types_change(world, random):
    site = random.choice(world.sites)
    changes = random.choice((("create type tenants.mood as enum ('calm')", "drop type tenants.mood"),
                             ("create temp table scratch()", "drop table scratch")))
    visitor, lookup = any_visitor(world, random, site), simple(random.choice(tenants.TYPE_LOOKUPS))
    for change in (*changes, None):
        world.fence(site)
        for _ in range(3):
            ask(world, visitor, lookup)
        if change:
            world.write(None, simple(change))
    for each in world.sites:
        world.fence(each)
