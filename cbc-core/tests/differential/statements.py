"""Random reads and writes. Each has one right answer, but for the order of its rows."""
import dataclasses
import hashlib

import protocol
from differential.values import INTEGER, Arguments
from support.tests.versions import PG_MAJOR

# Too long to stay in the row, so the WAL leaves it out of an update that does not change it.
TOASTED = "repeat('{}', 2500)"


@dataclasses.dataclass(frozen=True)
class Request:
    text: str = dataclasses.field(compare=False)
    messages: bytes
    name: str = ""  # Of the statement that it needs, which `parse` prepares.
    parse: bytes = b""


def simple(sql):
    return Request(sql, protocol.query(sql))


def request(random, make_sql, may_be_named=True):
    """Sends what `make_sql(arguments)` returns in one of the ways that drivers do."""
    way = random.choice(("simple", "unnamed", "named")[:2 + may_be_named])
    arguments = Arguments(random, as_parameters=way != "simple")
    sql = make_sql(arguments)
    if way == "simple":
        return simple(sql)
    options = {"formats": arguments.formats, "results": [random.randrange(2)]}
    text = f"{sql} -- {way} {arguments.values} types={arguments.types} {options}"
    if way == "unnamed":
        run = protocol.one_shot(sql, *arguments.values, types=arguments.types, **options)
        return Request(text, run + protocol.SYNC)
    name = hashlib.sha256(f"{sql}{arguments.types}".encode()).hexdigest()[:16]
    return Request(text, protocol.run(name, *arguments.values, **options) + protocol.SYNC, name,
                   protocol.parse(sql, name, arguments.types) + protocol.SYNC)


class Composer:
    """Makes the text of one statement. Only the parts that are used may ask for values."""

    def __init__(self, schema, arguments):
        self.schema, self.arguments, self.random = schema, arguments, arguments.random

    def fill(self, *forms, **names):
        """Expands one of the forms: `{x:cond}` is a condition on the alias x, `{:id}` a value for id."""
        return self.random.choice(forms).format(_Blank(self, ""), **{
            alias: _Blank(self, alias + ".") for alias in "xy"}, **names)

    def part(self, prefix, what):
        pick = self.random.choice
        if what == "cond":
            return self._condition(prefix)
        if what == "cols":
            return ", ".join(prefix + name for name in self.random.sample(list(self.schema.columns), 2))
        if what == "exact":
            return prefix + pick([name for name, kind in self.schema.columns.items() if kind.is_exact])
        if what == "key":
            return prefix + pick(("id", "a"))
        if what == "row":
            return self.schema.row(self.arguments)
        if what == "set":
            name = pick(("id", "a", "a", "b", "c", "c", "big"))
            return f"{name} = {self.part('', name)}"
        if what == "big":
            return TOASTED.format(pick("xyz"))
        return self.arguments.any(self.schema.columns[what], nulls=0 if what == "id" else 0.1)

    def _condition(self, prefix):
        name = self.random.choice(("id", "id", "id", "a", "a", "b", "c"))
        form = self.random.choice(("{col} = {v}",) * 8 + (
            "{v} = {col}", "{col} in ({v}, {v}, {v})", "{col} <> {v}", "{col} > {v}", "{col} is null",
            "not {col} = {v}", "{col} is not distinct from {v}", "({col} = {v} or {more})",
            "{col} = {v} and {more}", "{col} = {v} and {more}", "({col} = {v}) is not true"))
        return form.format(col=prefix + name, v=_Blank(self, "", name), more=_Blank(self, prefix, "cond"))


@dataclasses.dataclass
class _Blank:
    composer: Composer
    prefix: str
    default: str = ""

    def __format__(self, what):
        return self.composer.part(self.prefix, what or self.default)


READS = (
    *["select {x:cols} from {t} x where {x:cond}"] * 5,
    *["select * from {t} x where {x:cond}"] * 3,
    "select x from {t} x where {x:cond}",
    "select {x:cols} from only {t} x where {x:cond}",
    "select count(*), sum(x.c) from {t} x where {x:cond}",
    "select {x:exact}, count(*), max(c) from {t} x group by 1 having count(*) > 0",
    "select distinct {x:exact} from {t} x where {x:cond}",
    "select {x:exact}, c from {t} x where {x:cond} order by 1, 2 limit 2",
    "select x.id, y.c from {t} x, {u} y where {x:key} = {y:key} and {x:cond}",
    *["select {x:cols}, {y:cols} from {t} x {join} {u} y on {x:key} = {y:key} where {x:cond}",
      "select {x:cols}, {y:cols} from {t} x {join} {u} y on {x:key} = {y:key} and {y:cond}"] * 2,
    "select x.c, y.c from {t} x {join} {u} y on {x:key} = {y:key} and {x:cond} where {y:cond}",
    "select x.c, y.b from {t} x {join} {u} y using (id) where id = {0:id}",
    "select x.c, y.c from {t} x join {t} y on x.a = y.id where {x:cond}",
    "select {x:cols} from {t} x where {x:key} {maybe_not} in (select {y:key} from {u} y where {y:cond})",
    "select {x:cols} from {t} x where {maybe_not} exists (select from {u} y where y.a = x.id and {x:cond})",
    "select x.id, (select sum(y.c) from {u} y where y.a = x.id) from {t} x where {x:cond}",
    "select {x:cols} from (select a as id, id as a, b, c from {t}) x where {x:cond}",
    "select x.c from (select id, a, b, count(*) over ()::int as c from {t}) x where {x:cond}",
    "select x.id, n from {t} x, lateral (select count(*) n from {u} y where y.c = x.c) y where {x:cond}",
    "with w as (select * from {t} y where {y:cond}) select {x:cols} from w x where {x:cond}",
    "select c from {t} x where {x:cond} {set_operator} select c from {u} y where {y:cond}",
    "select public.total(c), concat(b, '!') from {t} x where {x:cond}",
    "select 1 / (coalesce(c, 0) * 0) from {t} x where {x:cond}",  # It fails if it finds a row.
)

# What a content-aware edge can answer from rows.
CONTAINABLE_READS = (
    "select * from {t} x where {x:key} between {0:id} and {0:id}",
    "select {x:cols} from {t} x where {x:cond} or c <= {0:c}",
    "select id, c, big from {t} x where c >= {0:c}",
    "select c from {t} x where {x:cond} order by c desc limit 2 offset 1",
    "select {x:cols}, y.big from {t} x join {u} y on {x:key} = {y:key} where {x:cond} and {y:cond}",
    "select x.c, y.c from {t} x, {u} y where x.a = y.id order by x.c, y.c nulls first limit 3",
)

WRITES = (
    *["insert into {t}(id, a, b, c) values ({0:row}), ({0:row}) on conflict do nothing"] * 3,
    "insert into {t}(id, a, b, c, big) values ({0:row}, {0:big}) returning id, c",
    "insert into {t} as x (id, a, b, c) values ({0:row}) on conflict (id) do update set {0:set}",
    *["update {t} x set {0:set} where {x:cond}"] * 6,
    "update {t} x set c = (coalesce(c, 0) + 1) % 5 where {x:cond} returning c",
    "update {t} x set {0:set} where a in (select id from {u} y where {y:cond})",
    "update public.v0 x set c = {0:c} where {x:cond}",
    "delete from {t} x where {x:cond}",
    "with gone as (delete from {t} x where {x:cond} returning 1) select count(*) from gone",
    *["merge into {t} x using (select 1) y on {x:cond} when matched then update set {0:set}"]
    * (PG_MAJOR >= 15),
    "select public.bump(({0:c})::int)",
)

# More rows than the origin service reports one by one.
BULK = """insert into {0}(id, a, b, c) select id, a, b, n from (table {0} limit 1) x,
  generate_series(100, 1200) n on conflict do nothing;
delete from {0} where c >= 100; update {0} set c = c + 0"""


def read(random, schema, relation, more_containable):
    forms = READS + CONTAINABLE_READS * (4 * more_containable)
    names = {"t": relation, "u": random.choice(schema.readable), "maybe_not": random.choice(("", "not")),
             "join": random.choice(("join", "left join", "right join", "full join")),
             "set_operator": random.choice(("union", "union all", "except", "intersect"))}
    return request(random, lambda arguments: Composer(schema, arguments).fill(*forms, **names))


def write(random, schema, table):
    """Names are qualified, so that a session's temporary tables stay as those of its twin."""
    names = {"t": f"public.{table}", "u": f"public.{random.choice(schema.tables)}"}
    if random.random() < 0.004:
        return simple(BULK.format(names["t"]))
    if random.random() < 0.03:
        change = Composer(schema, Arguments(random, False)).fill("update {t} set {0:set}", **names)
        return simple(f"do $$ begin {change}; end $$")
    if random.random() < 0.03:
        row = f"{random.choice(schema.columns['id'].values)[0]}\t{random.choice(INTEGER.values)[0]}\n"
        sql = f"copy {names['t']}(id, c) from stdin"
        return Request(f"{sql} -- {row!r}",
                       protocol.query(sql) + protocol.frame("d", row.encode()) + protocol.COPY_DONE)
    return request(random, lambda arguments: Composer(schema, arguments).fill(*WRITES, **names), False)


def stir(table):
    """A write that changes every row."""
    return simple(f"update public.{table} set c = (coalesce(c, 0) + 6) % 5")
