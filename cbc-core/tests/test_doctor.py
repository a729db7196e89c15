"""`cbc-proxy doctor`: each finding, and that the script which it prints mends it."""
import subprocess

import pytest

from deployment import OriginService, make_cluster
from operating import refusal, run_proxy
from support.tests.servers import PG_BIN, Cluster, eventually, free_port
from support.tests.versions import needs_postgres

AWKWARD_TABLES = '''
create unlogged table scratch(id int primary key);
create table keyless(n int);
create table "odd ""name"";
drop table item; --"(n int);
create table sharp(id int primary key);
alter table sharp replica identity full;
create materialized view summary as select count(*) from item;
create foreign data wrapper nothing;
create server nowhere foreign data wrapper nothing;
create foreign table remote(n int) server nowhere
'''


def examine(cluster, user="cbc", database="app"):
    """Returns the report, having held the exit status against it."""
    done = run_proxy("doctor", "--db", cluster.dsn(database, user))
    is_ready = "-- MEND" not in done.stdout
    assert done.returncode == (0 if is_ready else 1), done
    assert ("-- Ready" if is_ready else "-- Not ready") in done.stdout
    return done.stdout


def findings(report, kind):
    return [line.split(None, 2)[2] for line in report.splitlines() if line.startswith(f"-- {kind} ")]


def apply(cluster, report):
    subprocess.run([PG_BIN / "psql", "-Xq", "-v", "ON_ERROR_STOP=1", cluster.dsn("app")], input=report,
                   text=True, check=True)


def restart(cluster):
    """Without the settings on its command line that would override ALTER SYSTEM."""
    server = cluster.server
    server.stop()
    server.command = [word for word in server.command if not word.startswith(("-cwal", "-cmax"))]
    server.start()
    cluster.await_ready()


def test_a_role_with_nothing_but_replication_is_enough_and_no_slot_is_left(cluster, truth):
    report = examine(cluster)
    assert findings(report, "MEND") == []
    assert "a temporary slot with test_decoding works" in findings(report, "ok")
    assert not [finding for finding in findings(report, "ok") if "needs" in finding or "must" in finding]
    eventually(lambda: not cluster.sql("select 1 from pg_replication_slots"), "the trial's slot is gone")


def test_the_script_sharpens_every_table_that_can_be(cluster, truth):
    cluster.sql(AWKWARD_TABLES, database="app")
    report = examine(cluster)
    for words in ("public.scratch is unlogged", "public.keyless has no key", "on public.item drops all",
                  "public.summary is a materialized view", "public.remote is a foreign table",
                  "max_slot_wal_keep_size is -1"):
        assert words in "\n".join(findings(report, "advice"))
    assert "sharp" not in report
    apply(cluster, report)
    assert truth.do("select count(*) from item").value == "9"
    eventually(lambda: cluster.sql("show max_slot_wal_keep_size") != [("-1",)], "the setting is in force")
    assert [finding.split()[0] for finding in findings(examine(cluster), "advice")] == [
        "public.remote", "public.summary"]


def test_the_script_mends_a_server_that_nothing_could_follow():
    with make_cluster(wal_level="replica") as cluster:
        cluster.sql("alter role cbc noreplication")
        cluster.sql("alter system set max_replication_slots = 0")
        cluster.sql("alter system set max_wal_senders = 0")
        for emit, in cluster.sql("select oid::regprocedure from pg_proc where proname ~ 'emit_message'"):
            cluster.sql(f"revoke all on function {emit} from public", database="app")
        restart(cluster)
        report = examine(cluster)
        assert len(findings(report, "MEND")) == 5
        for words in ("wal_level is replica", "slots", "WAL senders", "REPLICATION", "emit_message"):
            assert words in "\n".join(findings(report, "MEND"))
        listen = f"127.0.0.1:{free_port()}"
        failure = run_proxy("origin", "--db", cluster.dsn("app", "cbc"), "--listen", listen)
        assert failure.returncode == 1 and "run `cbc-proxy doctor`" in failure.stderr

        apply(cluster, report)
        restart(cluster)
        assert findings(examine(cluster), "MEND") == []
        cluster.sql("select pg_logical_emit_message(true, 'test', '')", database="app", user="cbc")
        with OriginService(cluster):
            pass


def test_a_standby_is_told_from_a_primary(cluster):
    with Cluster(standby_of=cluster, max_prepared_transactions=4, max_wal_senders=20) as standby:
        assert findings(examine(standby), "MEND") == ["it is a standby"]


@pytest.mark.parametrize("names, is_sound", [
    ("*", False), ("ANY 1 (other, *)", False), ("other", True), ('"CBC-proxy"', False),
    ('"cbc-proxy-2", "a*", "a, *"', True),
])
def test_a_server_that_would_wait_for_us_as_its_standby_is_refused(cluster, names, is_sound):
    def configure(value):
        cluster.sql("alter system set synchronous_standby_names = %s", [value])
        cluster.sql("select pg_reload_conf()")
        eventually(lambda: cluster.sql("show synchronous_standby_names") == [(value,)], "it is in force")
    configure(names)
    try:
        faults = findings(examine(cluster), "MEND")
    finally:
        configure("")
    assert ["synchronous_standby_names" in fault for fault in faults] == ([] if is_sound else [True])


def test_a_forgotten_prepared_transaction_is_named_and_not_waited_for(cluster, truth):
    truth.do("begin", "delete from item", "prepare transaction 'forgotten'", "select pg_sleep(2)")
    try:
        (fault,) = findings(examine(cluster), "MEND")
    finally:
        truth.do("rollback prepared 'forgotten'")
    assert "'forgotten' of the database app" in fault


def test_a_table_whose_identity_index_is_gone_has_no_key(cluster, truth):
    truth.do("create unique index u on item(id); alter table item replica identity using index u",
             "drop index u")
    assert "public.item has no key" in examine(cluster)


def test_a_database_that_cannot_be_entered_is_a_finding(cluster):
    assert '"absent" does not exist' in findings(examine(cluster, database="absent"), "MEND")[0]
    assert '"nobody" does not exist' in findings(examine(cluster, user="nobody"), "MEND")[0]
    assert "--db" in refusal("doctor")


def test_the_doctor_reads_the_origin_services_own_file(cluster, tmp_path):
    (tmp_path / "origin.toml").write_text(f'db = "{cluster.dsn("app", "cbc")}"\nlisten = "127.0.0.1:1"\n')
    assert run_proxy("doctor", "--config", tmp_path / "origin.toml").returncode == 0


ACCOUNT = """
create table account(id int primary key, name text, secret text);
insert into account values (1, 'a', 's');
"""
PARTITIONED = """
create schema other authorization app;
create table other.whole(id int primary key, name text, secret text) partition by range (id);
create table middle partition of other.whole default partition by range (id);
create table account partition of middle default; insert into account values (1, 'a', 's');
"""
ROLES_OWN_SETTINGS = "select setconfig from pg_db_role_setting where setrole <> 0 and setdatabase <> 0"
UNLOGGED = "create unlogged table account(id int, name text); insert into account values (1, 'a');"


@pytest.mark.parametrize("schema", [
    ACCOUNT + "create publication p for table account",
    ACCOUNT + "alter table account add n int generated always as (id) stored;"
              "create publication p for all tables",
    UNLOGGED + "create publication p for all tables",
    PARTITIONED + "create publication p for table other.whole",
    *(pytest.param(schema, marks=needs_postgres(15)) for schema in (
        ACCOUNT + "create publication p for table account (id, name)",
        ACCOUNT + "create publication p for table account where (id > 0)",
        UNLOGGED + "create publication p for tables in schema public",
        PARTITIONED + "create publication p for tables in schema other",
        PARTITIONED + "create publication p for table other.whole (id, name) "
                      "with (publish_via_partition_root)",
    )),
], ids=lambda schema: schema.split("publication p for ")[1])
def test_the_script_leaves_published_tables_alone(cluster, truth, direct, schema):
    admin = direct(user="postgres")
    state = "select relreplident, relpersistence from pg_class where oid = '{}'::regclass".format
    admin.do(schema)
    try:
        before = admin.do(state("account")).rows
        report = examine(cluster)
        apply(cluster, report)
        assert admin.do(state("account")).rows == before
        admin.do("update account set name = 'b'", "delete from account")
    finally:
        admin.do("drop publication p")
    assert all("published" in finding for finding in findings(report, "advice") if "account" in finding)
    assert "public.account" in report
    is_item_published = "all tables" in schema or "schema public" in schema
    assert admin.do(state("item")).rows == [("d" if is_item_published else "f", "p")]


def test_the_script_spares_subscriptions_and_other_slots():
    with make_cluster() as cluster:
        def run(sql, database="app"):
            return cluster.sql(sql, database=database)
        run("create table copy(id int not null unique);"
            "alter table copy replica identity using index copy_id_key;"
            "create table own(id int primary key)")
        run("create table copy(id int primary key); create publication p for table copy", "postgres")
        run("select pg_create_logical_replication_slot('s', 'pgoutput')", "postgres")
        run(f"create subscription s connection '{cluster.dsn()}' publication p "
            "with (create_slot = false, enabled = false)")
        report = examine(cluster)
        assert "a subscription writes to it" in report and "ALTER TABLE public.copy" not in report
        assert "ALTER TABLE public.own" in report and "ALTER SYSTEM" not in report
        run("select pg_create_logical_replication_slot('audit', 'test_decoding')")
        report = examine(cluster)
        assert "the slot audit decodes" in report and "\nALTER" not in report


def test_the_script_neither_waits_for_a_lock_nor_rewrites_much(cluster, truth):
    truth.do("create unlogged table large as select repeat('x', 1000) from generate_series(1, 9000);"
             "create unlogged table parent(id int primary key);"
             "create unlogged table child(id int references parent)")
    report = examine(cluster)
    assert [line for line in report.splitlines() if line.endswith("LOGGED;")] == [
        "ALTER TABLE public.parent SET LOGGED;"]
    truth.do("begin", "table item")
    done = subprocess.run([PG_BIN / "psql", "-Xq", cluster.dsn("app")], input=report, text=True,
                          capture_output=True, timeout=20)
    assert done.stderr.count("ERROR") == done.stderr.count("lock timeout") == 1


def test_the_script_turns_on_the_counting_of_scans(cluster):
    cluster.sql("alter database app set track_counts = off")
    try:
        report = examine(cluster)
        assert findings(report, "MEND") == ["track_counts is off"]
        apply(cluster, report)
        assert findings(examine(cluster), "MEND") == []
    finally:
        cluster.sql("alter database app reset all; alter role cbc in database app reset all")


@pytest.mark.parametrize("restriction, allowed", [
    ("alter database app set output_plugin_libraries = pgoutput, 'a b'", 'pgoutput, "a b", test_decoding'),
    ("alter database app set output_plugin_libraries = ''", "test_decoding"),
    ("alter role cbc set output_plugin_libraries = own", "own, test_decoding"),
])
def test_the_script_adds_the_plugin_to_those_that_are_allowed(cluster, restriction, allowed):
    if not cluster.sql("select from pg_settings where name = 'output_plugin_libraries'"):
        pytest.skip("needs a PostgreSQL that has output_plugin_libraries")
    cluster.sql(restriction)
    try:
        report = examine(cluster)
        assert "contrib" not in report and len(findings(report, "MEND")) == 1
        apply(cluster, report)
        assert findings(examine(cluster), "MEND") == []
        assert cluster.sql(ROLES_OWN_SETTINGS) == [([f"output_plugin_libraries={allowed}"],)]
    finally:
        cluster.sql("alter database app reset all; alter role cbc reset all;"
                    "alter role cbc in database app reset all")
