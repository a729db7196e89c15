"""Where the local database would answer otherwise than the origin, it does not answer."""
import re
from pathlib import Path

import pytest

from content_aware.test_answers import ALL
from operating import await_log
from support.tests.servers import Cluster
from support.tests.versions import PG_MAJOR


@pytest.mark.parametrize("sql", [
    f"select id as {'n' * 64} from item order by 1",
    f"select id from item {'é' * 32} order by 1",
    f'''select id as "{'a ' * 31}""b" from item order by 1''',
    "select id, !! '' from item order by 1",
], ids=["column", "table", "quoted", "text search"])
def test_a_notice_comes_with_every_answer(aware, truth, sql):
    expected = truth.do(sql)
    assert "N" in expected.kinds
    for _ in range(2):
        assert aware.client.ask(sql) == expected
        aware.cache(ALL)
    assert aware.client.ask(sql) == expected


def test_a_name_of_the_greatest_length_is_answered_locally(aware, truth):
    aware.cache(ALL)
    sql = f'''select id as "{'n' * 61}""n", '{'x' * 64}' from item order by 1'''
    assert aware.hit(sql) == truth.do(sql)


def test_a_row_enters_a_join_by_a_trailing_space(aware):
    aware.client.do("create table tag(id int primary key, code bpchar); insert into tag values (1, 'a')")
    read = "select name from item join tag on tag.id = shelf where {} order by name".format
    aware.cache(read("code like 'a' and price = 10"), read("code like 'a '"))
    aware.client.do("update tag set code = 'a '")
    assert aware.client.ask(read("code like 'a '")).rows == [("item 1",), ("item 4",), ("item 7",)]


@pytest.fixture
def other_version():
    """A server of another major version, which `./check versions` has in Debian's own."""
    others = [folder for folder in Path("/usr/lib/postgresql").glob("*/bin")
              if folder.parent.name != str(PG_MAJOR) and (folder / "initdb").exists()]
    if not others:
        pytest.skip("needs a second major version of PostgreSQL")
    with Cluster(programs=others[0]) as cluster:
        yield cluster


def test_a_local_database_of_another_version_answers_nothing(start_aware, truth, other_version):
    aware = start_aware(dsn=other_version.dsn())
    await_log(aware.edge, f"give --local-db a database of PostgreSQL {PG_MAJOR}")
    assert re.search(rf"not in use.*the origin is {PG_MAJOR}", aware.edge.http("/"))
    assert aware.edge.warm(aware.client, ALL) == truth.do(ALL)
    # PostgreSQL reads this from 16 on, and refuses it before.
    hexadecimal = "select name from item where id = '0x1'"
    assert aware.client.ask(hexadecimal) == truth.ask(hexadecimal)
    assert aware.metric("local_hits_total") == 0
