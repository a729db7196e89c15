"""Where an edge derives the conflicts of declared writes, each read after its own write is PostgreSQL's."""
import collections
import contextlib
import json
import os
import re
from random import Random

import pytest

from deployment import Edge, OriginService, make_cluster
from differential import statements
from differential.judge import WrongAnswer, canonical, shown
from differential.schema import Schema
from differential.values import Arguments
from protocol import Client

SEED = os.environ.get("CBC_SEED", "2006")
SCHEMAS = max(1, int(os.environ.get("CBC_OPERATIONS", 0)) // 9000)
LOOKUPS = (
    *["select {x:cols} from {t} x where id = {0:id}"] * 3,
    "select * from {t} x where id = {0:id} and {x:cond}",
    "select c from {t} x where id = {0:id} and c = {0:c}",
    "select count(*) from {t} x where id = {0:id}",
    "select x.id, y.c from {t} x, {t} y where x.id = {0:id}",
)
WRITES = (
    "insert into {t}(id, a, b, c) values ({0:row})",
    *["insert into {t}(id, a, b, c) values ({0:row}), ({0:row}) on conflict do nothing"] * 3,
    "insert into {t} as x (id, a, b, c) values ({0:row}) on conflict (id) do update set c = {0:c}",
    "update {t} x set {0:set} where id = {0:id}",
    *["delete from {t} x where id = {0:id}"] * 2,
)


@pytest.fixture(scope="module")
def cluster():
    with make_cluster(wal_level="replica", autovacuum="off", jit="off", log_min_messages="fatal") as cluster:
        yield cluster


@pytest.fixture(scope="module")
def origin(cluster):
    with OriginService(cluster, "--changes", "templates") as origin:
        yield origin


def composed(random, schema, forms, table):
    """A request, and its SQL."""
    texts = []

    def make_sql(arguments):
        texts.append(statements.Composer(schema, arguments).fill(*forms, t=f"public.{table}"))
        return texts[0]

    return statements.request(random, make_sql, may_be_named=False), texts[0]


def file_of(writes):
    """A file may have each template only once."""
    templates = {re.sub(r"'(?:[^']|'')*'|\$\d+|-?\b\d+(\.\d+)?", "?", sql): sql for sql in writes}
    return "format = 1\n" + "".join(f"[writes.w{number}]\nsql = {json.dumps(sql)}\n"
                                    for number, sql in enumerate(templates.values()))


def write_and_read(edge, direct, writes, reads, counts):
    client, missing = edge.connect(), set()
    for table, (write, sql) in writes:
        reply = client.ask(write.messages)
        is_insert = not reply.error and sql.startswith("insert") and "do update" not in sql
        for read in reads[table]:
            before = edge.wan.up.bytes
            answer, truth = (canonical(each.ask(read.messages)) for each in (client, direct))
            if answer != truth:
                raise WrongAnswer(f"wrong answer: {read.text}\n  it said {shown(answer)}\n"
                                  f"  and not {shown(truth)}\nafter {write.text}")
            if is_insert and answer.rows:
                counts["found rows that outlived an insert"] += edge.wan.up.bytes == before
                counts["missing rows that an insert brought"] += read in missing
            missing.discard(read) if answer.rows else missing.add(read)


def live_through_schema(cluster, origin, rule, random, file, counts):
    schema = Schema(random, mostly_plain=True)
    tables = random.choices(schema.tables, k=50)
    writes = [(table, composed(random, schema, WRITES, table)) for table in tables]
    reads = {table: [composed(random, schema, LOOKUPS, table)[0] for _ in range(10)]
             for table in schema.tables}
    file.write_text(file_of(sql for _, (_, sql) in writes))
    with contextlib.closing(Client(cluster.port)) as direct:
        direct.do(";".join(schema.script))
        for table in schema.writable * 3:
            direct.ask(f"insert into {table}(id, a, b, c) values ({schema.row(Arguments(random, False))})")
        with Edge(cluster, origin, "--templates", file, "--invalidation", rule) as edge:
            edge.settle()
            write_and_read(edge, direct, writes, reads, counts)


@pytest.mark.parametrize("rule", ["coarse", "fine", "row"])
def test_no_lookup_is_stale_after_a_declared_write(cluster, origin, tmp_path, rule):
    counts = collections.Counter()
    # A schema may have no key that an edge can rely on, and then proves nothing about inserts.
    for number in range(SCHEMAS + 10):
        random = Random(f"{SEED}/{rule}/{number}")
        live_through_schema(cluster, origin, rule, random, tmp_path / "templates.toml", counts)
        if number + 1 >= SCHEMAS and counts and min(counts.values()) >= 5:
            break
    print(f"\n{rule}, seed {SEED}:", ", ".join(f"{count} {what}" for what, count in counts.items()))
    assert counts and min(counts.values()) >= 5, "too few inserts met lookups for the run to prove anything"
