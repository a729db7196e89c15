"""Dumps as pg_dump writes them and users save them, loaded as the testbed loads them."""
import gzip
import itertools
import lzma
import subprocess

import pytest

from support.tests.servers import BIN, PG_BIN, Cluster

ORIGINAL = r"""
CREATE ROLE "Own ""er"; CREATE TABLE note (id int PRIMARY KEY, body text);
ALTER TABLE note OWNER TO "Own ""er";
INSERT INTO note VALUES (1, E'é;\r\n\\connect x\n\\.\n''-- /* $$'), (2, NULL);
CREATE FUNCTION one() RETURNS int LANGUAGE sql BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END;
CREATE FUNCTION two() RETURNS int LANGUAGE plpgsql AS $x$ BEGIN /* $$; */ RETURN 2; END $x$;
CREATE RULE twice AS ON DELETE TO note DO (NOTIFY a; NOTIFY b);
CREATE SUBSCRIPTION theirs CONNECTION 'host=/nowhere' PUBLICATION p WITH (connect = false, slot_name = NONE);
ALTER DATABASE "my-app" SET work_mem = '7MB';
ALTER DATABASE postgres SET work_mem = '9MB';
CREATE ROLE reader IN ROLE "Own ""er"; ALTER ROLE reader IN DATABASE "my-app" SET work_mem = '8MB';
ALTER ROLE postgres PASSWORD 'theirs';
"""
CONTENT = """SELECT id, body, one(), two(), current_setting('work_mem'), tableowner FROM note, pg_tables
             WHERE tablename = 'note' ORDER BY id"""
EMPTY = """DROP SCHEMA public CASCADE; CREATE SCHEMA public; DROP ROLE IF EXISTS "Own ""er";
           DROP ROLE IF EXISTS reader; ALTER DATABASE postgres RESET ALL"""
NAMES = itertools.count()


@pytest.fixture(scope="module")
def clusters():
    with Cluster() as users, Cluster() as labs:
        users.sql('CREATE DATABASE "my-app"')
        users.sql(ORIGINAL, database="my-app")
        yield users, labs


def restore(cluster, file, *more):
    cluster.sql(EMPTY)
    return subprocess.run([BIN / "cbc-lab", "node", "restore", "--db", f"127.0.0.1:{cluster.port}", "--spare",
                           file.with_name(f"spare{next(NAMES)}"), file, *more], capture_output=True,
                          text=True)


def as_windows_saves(dump):
    return dump.decode().replace("\n", "\r\n").encode("utf-16")


@pytest.mark.parametrize("flags, save", [
    ([], None), (["--clean"], None), (["--inserts"], None), (["--encoding=LATIN1"], None),
    (["--schema=public"], None), ([], lzma.compress), (["--format=tar"], lzma.compress),
    (["--format=custom"], None), (["--format=tar"], None), (["--format=directory"], None),
    (["--format=custom"], gzip.compress), ([], gzip.compress), ([], as_windows_saves),
    (["--inserts"], as_windows_saves), ([], lambda dump: b"\xef\xbb\xbfSET transaction_timeout = 0;" + dump),
])
def test_a_dump_gives_the_same_data_and_follows_nobody(clusters, tmp_path, flags, save):
    users, labs = clusters
    file = tmp_path / "dump"
    subprocess.run([PG_BIN / "pg_dump", "--create", *flags, "--file", file, users.dsn("my-app")],
                   check=True)
    if save:
        file.write_bytes(save(file.read_bytes()))
    assert restore(labs, file).stderr == ""
    assert labs.sql(CONTENT) == users.sql(CONTENT, database="my-app")
    assert labs.sql("SELECT count(*) FROM pg_subscription") == [(0,)]


@pytest.mark.parametrize("flags", [[], ["--clean"], ["--clean", "--if-exists", "--quote-all-identifiers"]])
def test_a_dump_of_a_whole_cluster_gives_its_one_database_and_leaves_our_login(clusters, tmp_path, flags):
    users, labs = clusters
    login = "SELECT rolpassword, rolsuper FROM pg_authid WHERE rolname = 'postgres'"
    before = labs.sql(login)
    subprocess.run([PG_BIN / "pg_dumpall", *flags, "--file", tmp_path / "dump",
                    "--dbname", users.dsn("my-app")], check=True)
    assert restore(labs, tmp_path / "dump").stderr == ""
    assert labs.sql(CONTENT) == users.sql(CONTENT, database="my-app")
    assert labs.sql(login) == before


def test_a_later_versions_memberships_and_a_tablespace_are_no_obstacle(clusters, tmp_path):
    (tmp_path / "dump").write_text("""CREATE ROLE reader; CREATE TABLESPACE fast LOCATION '/nowhere';
        GRANT pg_monitor TO reader WITH INHERIT TRUE GRANTED BY postgres; CREATE TABLE t ();""")
    assert restore(clusters[1], tmp_path / "dump").stderr == ""
    assert clusters[1].sql("SELECT pg_has_role('reader', 'pg_monitor', 'member')") == [(True,)]


def test_a_schema_and_its_rows_may_be_two_dumps(clusters, tmp_path):
    users, labs = clusters
    for part in ("schema", "data"):
        subprocess.run([PG_BIN / "pg_dump", f"--{part}-only", "--format=custom", "--file", tmp_path / part,
                        users.dsn("my-app")], check=True)
    assert restore(labs, tmp_path / "schema", tmp_path / "data").stderr == ""
    assert labs.sql(CONTENT) == users.sql(CONTENT, database="my-app")
    (tmp_path / "data").write_text("ALTER TABLE absent ADD b int;")
    assert 'data:1: relation "absent"' in restore(labs, tmp_path / "schema", tmp_path / "data").stderr


@pytest.mark.parametrize("content, message", [
    (b"CREATE TABLE t (a int);\n\nSELECT 1,\n  b FROM t;", 'dump:4: column "b" does not exist'),
    (b"CREATE TABLE t (a int);\nCOPY t FROM stdin;\n1\nx\n\\.\n", "dump:4: invalid input syntax"),
    (b"CREATE TABLE t (a int);\nCOPY t FROM stdin;\n1\n", "dump:2: the rows of this COPY have no end"),
    (b"-- x\nSELECT 'a;\n\n", "dump:2: a quote in this statement is never closed"),
    (b"\n\\! touch here\n", "dump:2: psql's command \\! is not run"),
    (b"CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw;", "dump:1: with this, the workload could write"),
    (b"BEGIN;\nCREATE TABLE t ();", "ends inside a transaction"),
    (b"", "this creates nothing"),
    (b"\x7fELF\0\0", "neither SQL nor an archive"),
    (b"PK\3\4\0\0", "is a zip archive; unpack it"),
    (b"\\c a\nCREATE TABLE a ();\n\\c b\nCREATE TABLE b ();", "dump:4: this is in a second database, b"),
    (b'CREATE TABLE t (a text COLLATE pg_catalog."xx_YY.utf8");', "lacks the locale xx_YY.utf8"),
    (b"CREATE COLLATION c (provider = libc, locale = 'xx_YY');", "localedef -i xx_YY -f UTF-8 xx_YY.UTF-8"),
    (b"SET lc_time = 'xx_YY.UTF-8';", "lacks the locale xx_YY.UTF-8"),
    (b"PGDMP\1\2\3", "is damaged, or from a later PostgreSQL"),
    (gzip.compress(b"CREATE TABLE t ();", mtime=0)[:-9], "damaged or cut short"),
])
def test_a_wrong_dump_is_refused_with_line_and_cause(clusters, tmp_path, content, message):
    (tmp_path / "dump").write_bytes(content)
    assert message in restore(clusters[1], tmp_path / "dump").stderr
