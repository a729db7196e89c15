"""The templates file, and the command that derives its conflicts."""
import tomllib

import pytest

from operating import refusal, run_proxy

APPLICATION = """
[writes.reprice]
sql = "update item set price = $1 where id = $2"
[writes.move]
sql = "update item set id = $1 where id = $2"
[writes."new \\"item\\""]
sql = '''insert into "item"
  values ($1, 0, 0, $2)'''
[reads.price]
sql = "select price from item where id = $1"
tti = "1.5s"
[reads.names]
sql = "select name from item where shelf = $1"
max-upds = 3
[reads.chosen]
sql = "select count(*) from item"
conflicts = []
cache = false
"""


def derive(cluster, file):
    done = run_proxy("templates", file, "--db", cluster.dsn("app", "app"))
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_command_prints_the_derived_map_as_a_file_that_it_reads_back(cluster, truth, declare):
    file = declare(APPLICATION)
    printed = derive(cluster, file)
    result = tomllib.loads(printed)
    assert {name: write.get("key") for name, write in result["writes"].items()} == {
        "reprice": 2, "move": None, 'new "item"': 1}
    assert {name: {key: value for key, value in read.items() if key != "sql"}
            for name, read in result["reads"].items()} == {
        "price": {"key": 1, "conflicts": ["move"], "conflicts-by-key": ["reprice", 'new "item"'],
                  "tti": "1500000us"},
        "names": {"conflicts": ['new "item"'], "max-upds": 3},
        "chosen": {"conflicts": [], "cache": False},
    }
    file.write_text(printed.replace("\n", "\r\n"), encoding="utf-16")
    assert derive(cluster, file) == printed


def test_the_command_names_a_table_that_is_missing(cluster, truth, declare):
    file = declare('[reads.r]\nsql = "table items"')
    assert "'r' names 'items'" in refusal("templates", file, "--db", cluster.dsn("app", "app"))


def test_a_template_can_be_kept_out_of_the_cache(start_edge, declare):
    edge = start_edge("--templates", declare(APPLICATION))
    edge.settle()
    client = edge.connect()
    edge.warm(client, "select name from item")
    assert not any(edge.is_local(client, "SELECT count(*) FROM item") for _ in range(3))


READ, WRITE = '[reads.r]\nsql = "select $1"\n', '[writes.w]\nsql = "delete from t where id = $1"\n'


@pytest.mark.parametrize("text, line, reason", [
    ('[reads.r]\nsql = "selct 1"', 3, "this is not SQL"),
    ('[reads.r]\nsql = "select * from t where id = ?"', 3, "with $1, $2 for its values"),
    ('[reads.r]\nsql = "delete from t"', 3, "move this to [writes]"),
    ('[writes.w]\nsql = "truncate t"', 3, "a write is an INSERT"),
    ("[reads.r]\ntti = '1s'", 2, "'sql' is missing"),
    (READ + '[reads.s]\nsql = "SELECT 7;"', 5, "the same template as 'r'"),
    (WRITE + "key = 2", 4, "has no $2"),
    (READ + "conflict = []", 4, "did you mean 'conflicts'"),
    (WRITE + READ + 'conflicts = ["W"]', 6, "did you mean 'w'"),
    (WRITE + READ + 'key = 1\nconflicts-by-key = ["w"]', 7, "the write 'w' has no key"),
    (WRITE + "key = 1\n" + READ + 'conflicts-by-key = ["w"]', 7, "this read has no key"),
    (READ + "key = 1", 4, "serves only conflicts-by-key"),
    (READ + "tti = 60", 4, "unit"),
    (READ + "max-upds = -1", 4, "0 to"),
])
def test_a_wrong_file_is_refused_with_its_line_and_the_reason(declare, text, line, reason):
    file = declare(text)
    message = refusal("edge", "--templates", file)
    assert f"{file}:{line}:" in message and reason in message


def test_a_file_of_a_later_format_is_refused(declare):
    file = declare("")
    file.write_text("format = 2\n[views]")
    assert "reads format 1" in refusal("edge", "--templates", file)
