"""A seeded search for a false containment. CBC_TRIALS is the number of trials, and CBC_SEED the seed."""
import collections
import os
import subprocess
import tempfile
from random import Random

import pytest

from content_aware.predicates import KINDS, Speller, condition, related
from deployment import PROXY, make_cluster
from differential.judge import shown
from differential.values import quoted
from protocol import SYNC, one_shot, parse
from support.tests.versions import PG_ICU, icu_library_of, needs_icu

SEED = os.environ.get("CBC_SEED", "2006")
TRIALS = int(os.environ.get("CBC_TRIALS", 280))
QUERIES_IN_A_TRIAL = 7
EXTRA_TRIALS = 100


@pytest.fixture(scope="module", autouse=True)
def libc_locale():
    """A locale whose order is not that of the bytes, for every program that the tests start."""
    with tempfile.TemporaryDirectory(prefix="cbc-test-") as folder, pytest.MonkeyPatch.context() as patch:
        os.chmod(folder, 0o755)
        subprocess.run(["localedef", "-i", "en_US", "-f", "UTF-8", f"{folder}/en_US.UTF-8"], check=True)
        patch.setenv("LOCPATH", f"{folder}:/usr/lib/locale")
        yield


@pytest.fixture(scope="module")
def cluster(libc_locale):
    with make_cluster() as cluster:
        cluster.sql("""create collation if not exists pg_catalog."en_US" (locale = 'en_US.UTF-8')""",
                    database="app")
        yield cluster


def grid_sql(name, kinds):
    """A row for each pair of values."""
    def axis(kind):
        values = [text for text in kind.values + kind.between if kind.oid != 23 or "." not in text]
        listed = ", ".join(map(quoted, values))
        return f"(select distinct v::{kind.type} from unnest(array[null, {listed}]) v)"

    x, y = kinds["x"], kinds["y"]
    return (f"create table {name}(id serial primary key, x {x.type}, y {y.type}, z int default 7);"
            f"insert into {name}(x, y) select * from {axis(x)} x, {axis(y)} y")


def ask(random, aware, truth, table, kinds, tree):
    """Returns whether it was a hit that found rows."""
    speller = Speller(random, kinds, with_parameters=random.random() < 0.4)
    order = random.choice(("id",) * 5 + ("x desc, id limit 9", "y nulls first, x, id limit 5 offset 3"))
    columns = random.choice(("*", "*", "*", "x, y", "id"))
    request = sql = f"select {columns} from {table} where {speller.sql(tree)} order by {order}"
    if speller.with_parameters:
        aware.client.ask(parse(sql, types=speller.types) + SYNC)
        request = one_shot(sql, *speller.values, types=speller.types, formats=speller.formats) + SYNC
    before = aware.edge.wan.up.bytes
    got, expected = aware.client.ask(request), truth.ask(request)
    assert got == expected, f"{sql} {speller.values} {speller.types}\n{shown(got)}\n{shown(expected)}"
    return aware.edge.wan.up.bytes == before and bool(got.rows)


@pytest.mark.parametrize("checker, zone", [("template", "UTC"), ("general", "Japan")])
def test_no_containment_is_false(start_aware, truth, checker, zone):
    random = Random(f"{SEED}/{checker}")
    grids = {f"grid{n}": {"x": kind, "y": random.choice(KINDS)} for n, kind in enumerate(KINDS)}
    truth.do(*(grid_sql(*grid) for grid in grids.items()), "vacuum analyze")
    aware, proofs = start_aware("--containment", checker), collections.Counter()
    for client in (truth, aware.client):
        client.do(f"set timezone = '{zone}'")

    def run_trial(table):
        kinds, trees = grids[table], []
        aware.edge.http("/purge", "POST")
        for _ in range(QUERIES_IN_A_TRIAL):
            tree = related(random, kinds, trees) if len(trees) > 1 else condition(random, kinds)
            proofs[kinds["x"].type] += ask(random, aware, truth, table, kinds, tree) and tree not in trees
            trees.append(tree)

    for trial in range(TRIALS):
        run_trial(f"grid{trial % len(grids)}")
    # Rows are stored behind the answer, so on a busy machine a type with few hits may have had none yet.
    for table, kinds in list(grids.items()) * EXTRA_TRIALS:
        if not proofs[kinds["x"].type]:
            run_trial(table)
    print(f"\n{checker}, seed {SEED}: at least {TRIALS * QUERIES_IN_A_TRIAL} queries.",
          f"{sum(proofs.values())} were new, hit and found rows: {dict(proofs)}")
    assert sum(proofs.values()) > TRIALS / 2 and all(proofs.values()), "too few hits to prove anything"


@pytest.mark.parametrize("collation, inside, outside", [
    ("C", "Z", "b"), pytest.param("en-x-icu", "b", "Z", marks=needs_icu), ("en_US", "b", "Z"),
])
def test_a_string_range_follows_the_columns_collation(aware, collation, inside, outside):
    aware.client.do(f'alter table item alter name type text collate "{collation}"')
    aware.cache("select id from item where name between 'A' and 'a' or name between 'a' and 'C'",
                "select id from item where name like 'it%'")
    # Another version of ICU may order otherwise, so the edge's own must prove nothing.
    is_trusted = collation != "en-x-icu" or PG_ICU == icu_library_of(PROXY)
    (aware.hit if is_trusted else aware.miss)(f"select id from item where name = '{inside}'")
    aware.miss(f"select id from item where name = '{outside}'")
    assert len(aware.hit("select id from item where name like 'item _' or name in ('it', 'its')").rows) == 9
    aware.miss("select id from item where name like 'It%'" if collation != "C"
               else "select id from item where name like 'i%'")
