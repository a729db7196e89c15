"""Random schemas, and the DDL that changes them. Every table and view has the columns id, a, b and c."""
from differential.values import INTEGER, KEY_TYPES, OTHER_TYPES, Arguments
from support.tests.versions import PG_ICU, PG_MAJOR

FRESH = """
drop schema if exists public, other cascade;
create schema public;
create schema other;
grant usage on schema public, other to guest;
create function public.echo() returns trigger language plpgsql as $$ begin
  execute format('update public.%I set c = (coalesce(c, 0) + 1) %% 5 where id = $1', tg_argv[0])
    using coalesce(new.a, old.a);
  return null;
end $$
"""
FOLDED = "create collation public.folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
BUMP = """create function public.bump(n int) returns void language plpgsql as $$ begin
  update public.{} set c = (c + 1) % 5 where c = n;
end $$"""
TOTAL = """create or replace function public.total(n int) returns bigint stable language sql
  as 'select count(*) from public.{} where c = n'"""
TRIGGER = """create trigger echo after insert or update or delete on public.{}
  for each row when (pg_trigger_depth() = 0) execute function public.echo('{}')"""
HALF = "for values with (modulus 2, remainder {})"


class Schema:
    def __init__(self, random, mostly_plain):
        """A content-aware edge copies only plain tables that have a key and no policy in force."""
        self.mostly_plain = mostly_plain
        key = random.choice(KEY_TYPES)
        self.columns = {"id": key, "a": key, "b": random.choice(KEY_TYPES + OTHER_TYPES * 2), "c": INTEGER}
        self.tables = [f"t{n}" for n in range(random.randint(3, 5))]
        self.views, self.parts, self.heirs, self.referable = ["v0", "v1"], [], [], []
        self.script = [FRESH, FOLDED] if PG_ICU else [FRESH]
        for table in self.tables:
            self._add_table(random, table)
        self._add_the_rest(random)
        self.writable = self.tables + [child for child, _ in self.heirs]
        self.readable = self.tables * 4 + self.views * 2 + [part[0] for part in self.parts + self.heirs]

    def row(self, arguments):
        return ", ".join(arguments.any(kind, nulls=0 if name == "id" else 0.15)
                         for name, kind in self.columns.items())

    def _add_table(self, random, table):
        shape = random.choice(("plain",) * (3 + 9 * self.mostly_plain) + ("partitioned", "inherited"))
        key = random.choice(("id",) * (3 + 3 * self.mostly_plain) + ("id, c", None))
        parts = [f"{name} {kind.name}" for name, kind in self.columns.items()] + ["big text"]
        parts += ["twice int generated always as (c * 2) stored"] * (random.random() < 0.2)
        parts += [f"primary key ({key})"] * bool(key)
        if self.referable and random.random() < 0.4:
            parts.append(f"foreign key (a) references {random.choice(self.referable)} on update cascade "
                         f"on delete {random.choice(('cascade', 'set null'))}")
        split = "partition by hash (id)" * (shape == "partitioned")
        self.script += [f"create table {table}({', '.join(parts)}) {split}",
                        f"alter table {table} alter big set storage external"]
        family = [table, *self._add_children(table, shape)]
        self.script += [self._identity(random, member, bool(key) and member == table) for member in family]
        self.referable += [table] * (key == "id" and shape == "plain")

    def _add_children(self, table, shape):
        if shape == "inherited":
            self.heirs.append((f"{table}_heir", table))
            self.script.append(f"create table {table}_heir(own int default 7) inherits ({table})")
            return [f"{table}_heir"]
        halves = [(f"{table}_{n}", table, HALF.format(n)) for n in range(2 * (shape == "partitioned"))]
        self.parts += halves
        self.script += ["create table {} partition of {} {}".format(*half) for half in halves]
        return [half[0] for half in halves]

    def _add_the_rest(self, random):
        pick = random.choice
        self.script += [self._view(random, view) for view in self.views]
        self.script += [BUMP.format(pick(self.tables)), TOTAL.format(pick(self.tables)),
                        "create table other.t0 as table t0",
                        f"insert into other.t0(id, a, b, c) values ({self.row(Arguments(random, False))})",
                        "grant all on all tables in schema public, other to guest"]
        for table in self.tables:
            self.script.append(f"create policy sight on {table} using ({self._policy(random, table)})")
            self.script += [f"alter table {table} enable row level security"] * (
                random.random() < (0.1 if self.mostly_plain else 0.3))
            self.script += [TRIGGER.format(table, pick(self.tables))] * (random.random() < 0.2)

    @staticmethod
    def _identity(random, table, has_key):
        choices = ["default", "full", "full", "nothing"] + [f"using index {table}_pkey"] * has_key
        return f"alter table public.{table} replica identity {random.choice(choices)}"

    def _view(self, random, view):
        first = random.choice(self.tables + self.views[:self.views.index(view)])
        second = random.choice(self.tables)
        body = random.choice((
            f"select id, a, b, c from public.{first} where c <> {random.randrange(4)}",
            f"select a as id, id as a, b, c from public.{first}",
            f"select x.id, y.a, x.b, y.c from public.{first} x left join public.{second} y on y.id = x.a",
            f"select id, a, b, c from public.{first} union all select id, a, b, c from public.{second}"))
        invoker = random.random() < 0.3
        options = f"with (security_invoker = {invoker})" if PG_MAJOR >= 15 else ""
        return f"create or replace view public.{view} {options} as {body}"

    def _policy(self, random, table):
        later = self.tables[self.tables.index(table) + 1:]
        return random.choice([f"c > {random.randrange(3)}", "c < length(current_user) - 2",
                              "c::text <> coalesce(current_setting('app.tenant', true), '')",
                              *(f"a in (select id from public.{other})" for other in later[:1])])

    def change(self, random, name):
        """DDL that bears on the table of that name. PostgreSQL refuses some of it, which is a case too."""
        pick, table, other = random.choice, f"public.{name}", random.choice(self.tables)
        alter = f"alter table {table}"
        return pick([
            f"{alter} add extra int default {random.randrange(9)}", f"{alter} drop if exists extra",
            f"{alter} alter big type varchar using left(big, {random.randint(1, 3000)})",
            f"{alter} rename a to spare; {alter} rename id to a; {alter} rename spare to id",
            f"{alter} rename to spare; alter table public.{other} rename to {name}; "
            f"alter table public.spare rename to {other}",
            f"{alter} drop constraint {name}_pkey cascade", f"{alter} set {pick(('logged', 'unlogged'))}",
            f"{alter} {pick(('enable', 'disable', 'force', 'no force'))} row level security",
            f"alter policy sight on {table} using (c <> {random.randrange(4)})",
            f"revoke select on {table} from guest", f"grant select on {table} to guest",
            f"truncate {table} cascade", self._identity(random, name, True),
            self._view(random, pick(self.views)), TOTAL.format(name),
            TRIGGER.format(name, other), f"drop trigger echo on {table}",
            *(pick((f"alter table public.{parent} detach partition public.{child}",
                    f"alter table public.{parent} attach partition public.{child} {bounds}"))
              for child, parent, bounds in self.parts),
            *(f"alter table public.{child} {pick(('inherit', 'no inherit'))} public.{parent}"
              for child, parent in self.heirs)])
