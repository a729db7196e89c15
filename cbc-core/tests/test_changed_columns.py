"""Under REPLICA IDENTITY FULL, an update spares the results that read only columns which it left alone."""
import pytest

from deployment import OriginService
from protocol import SYNC, one_shot

XML = """'<a/>'""", """'<?xml version="1.0" encoding="UTF-8"?><a/>'"""
SAMPLE = """
create domain page as xml; create type chapter as (body xml);
create table sample(id int primary key, n int, v {}); alter table sample replica identity full;
insert into sample values (1, 0, {})
"""


@pytest.fixture(scope="module")
def origin(cluster):
    """Its stream must print exactly, whatever the defaults of its role are."""
    cluster.sql("alter role cbc set extra_float_digits = -5")
    with OriginService(cluster) as origin:
        yield origin


@pytest.mark.parametrize("kind, values, read", [
    ("xml", XML, "v::text"),
    ("xml[]", [f"array[{value}::xml]" for value in XML], "v[1]::text"),
    ("page", XML, "v::text"),
    ("chapter", [f"row({value})" for value in XML], "(v).body::text"),
    ("tsquery", ("'(a & b) & c'", "'a & (b & c)'"), "v = '(a & b) & c'"),
    ("float8", ("'NaN'", "-'NaN'::float8"), "v"),
    ("float4[]", ("'{NaN}'", "array[-'NaN'::float4]"), "v"),
    ("float8", ("0.3", "0.1::float8 + 0.2"), "v"),
])
def test_a_change_shows_although_both_values_may_print_the_same(truth, edge, kind, values, read):
    client, request = edge.connect(), one_shot(f"select {read} from sample where id = 1", results=[1]) + SYNC
    client.do(SAMPLE.format(kind, values[0]))
    before = edge.warm(client, request)
    client.do(f"update sample set v = {values[1]}")
    assert client.ask(request) == truth.ask(request) != before


@pytest.mark.parametrize("kind, value", [
    ("numeric", "1.50"), ("float8", "0.1"), ("timestamptz", "'2006-01-01'"), ("text[]", "'{a,NULL}'"),
    ("jsonb", "'[1]'"), ("xml", "null"),
    ("xml", "(select string_agg(md5(n::text), '') from generate_series(1, 500) n)::xml"),
], ids=lambda value: value[:12])
def test_a_value_that_is_surely_the_same_keeps_its_results(edge, kind, value):
    client, read = edge.connect(), "select v::text from sample where id = 1"
    client.do(SAMPLE.format(kind, value))
    edge.warm(client, read)
    client.do("update sample set n = 1")
    assert edge.is_local(client, read)
