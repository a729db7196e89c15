"""Every name must resolve, in the words of the server's own version, or its statement is forwarded."""
import psycopg2

from deployment import Edge, OriginService, make_cluster
from protocol import Client
from support.tests.servers import eventually
from support.tests.versions import needs_extension, needs_postgres

OBJECTS = """
create type pair as (low int, age int);
create table span(id int primary key, one pair, many pair[], doc jsonb, at timestamptz);
insert into span values (1, (1, 2), array[(3, 4)::pair], '{"a": [1]}', '2020-01-01');
create function dearer(floor int) returns table(code int, date int) language sql
  as 'select id, price from item where price > floor and price > dearer.floor';
create function width(p pair) returns int language sql as 'select p.age - (p).low + width.p.low * 0';
create function pairs() returns setof pair language sql as 'select (one).* from span';
create function price_of(wanted int) returns int return (select price from item where id = wanted);
create function names(wanted int) returns setof text
  begin atomic select name from item where shelf = wanted; end;
create view totals as select shelf, sum(price), count(*) as n from item group by 1 order by n, sum;
create view listed as select * from (values (1, 'a')) v, generate_series(1, 2) g, dearer(80);
create table guarded as select id, shelf from item;
alter table guarded enable row level security, force row level security;
create policy some_rows on guarded using (shelf = 1 and exists (select from item where id = guarded.id))
"""
ORDINARY = (
    "select i.price as cost, name from item i order by cost, i.id",
    "select public.item.id, tableoid > 0 from public.item where id between 1 and 2",
    "select shelf % 2 as odd, count(*) from item group by odd order by count, odd",
    "select distinct on (side) shelf as side from item order by side",
    "select id from item union select price from item order by id",
    """select s.max, int8, coalesce, "case", "?column?", s.array, "current_user" from (select max(id),
       1::int8, coalesce(1), case when true then 1 end, 1 + 1, array[1], current_user from item) s""",
    "select a, shelf from item as t(a) where exists (select from item u where u.id = t.a + 1)",
    "with c(n) as (select id from item), d as (table c) select d.n from d order by n",
    """with recursive r as (select * from item where id = 1 union all select i.* from item i, r
       where i.id = r.id + 1) search depth first by id set place cycle id set again using trail
       select name, place, again, trail from r""",
    "select column2, v.column1 from (values (1, 'a')) v order by column1",
    "select g, g.g, h.n, generate_series from generate_series(1, 2) g, unnest(array[1]) h(n), "
    "generate_series(1, 1)",
    "select key, e.value, ordinality from span, jsonb_each(doc) with ordinality e",
    "select a, b from rows from (generate_series(1, 2), unnest(array['x'])) t(a, b)",
    "select code, d.date from dearer(70) d",
    "select low, p.age from pairs() p",
    "select (one).low, (many[1]).*, u.low, width(one), (row(1, 2)).f2 from span, unnest(many) u",
    "select (jsonb_each(doc)).key from span",
    "select j.id, k.name from item join span using (id) as j, (item a natural join item b) k",
    "select i, to_jsonb(i), row_to_json(i.*), i.to_json from item i",
    "select n from item, lateral (select price + 1 as n) l",
    "select rank() over w from item window w as (order by price)",
    "select * from totals, listed, guarded",
    "select price_of(1), names from names(2)",
    "select at at time zone 'UTC', json_object('{a,1}') from span",
    """select s.system_user, "system_user" from (select 1 as system_user) s""",
)


def test_ordinary_queries_are_cached(truth, start_edge):
    truth.do(OBJECTS)
    edge = start_edge()
    client = edge.connect()
    edge.warm(client, "select 1")
    for read in ORDINARY:
        assert truth.do(read) == edge.warm(client, read)


def test_a_function_written_as_a_column_of_a_value_is_run_each_time(truth, start_edge):
    truth.do("""create sequence counter;
        create function tick(int) returns int8 language plpgsql as $$begin return nextval('counter'); end$$;
        create function wrapped(n int) returns int8 language sql as 'select n.tick as tick'""")
    client = start_edge().connect()
    for read in ("select g.tick as tick from generate_series(1, 1) g", "select wrapped(1)"):
        assert len({client.ask(read).value for _ in range(5)}) == 5


def test_a_standard_body_follows_its_table_to_another_name(truth, start_edge):
    truth.do("create function first_price() returns int return (select price from item where id = 1)")
    edge = start_edge()
    client = edge.connect()
    assert edge.warm(client, "select first_price()").value == "10"
    client.do("alter table item rename to ware; create table item(id int, price int)")
    edge.warm(client, "select first_price()")
    client.do("update ware set price = 11")
    assert client.ask("select first_price()").value == "11"


@needs_extension("citext")
def test_built_ins_that_citext_overloads_are_cached(cluster, truth, start_edge):
    cluster.sql("create extension citext", database="app")
    try:
        edge = start_edge()
        read = """select replace(name, 'i', 'o'), split_part(name, ' ', 1), regexp_replace(name, 'i', 'o'),
            strpos(name, 'm'), translate(name, 'i', 'o'), regexp_match(name::citext, 'I') from item"""
        assert edge.warm(edge.connect(), read) == truth.do(read)
    finally:
        cluster.sql("drop extension citext", database="app")


def test_a_literal_with_its_own_escape_character_is_no_other_key(edge):
    client, read = edge.connect(), "select price from item where name = U&'item !0031' UESCAPE '!'"
    for price in ("11", "12", "13"):
        client.do(read, read, f"update item set price = {price} where id = 1")
        assert client.ask(read).value == price


@needs_postgres(16)
def test_system_user_is_each_logins_own(cluster, truth, start_edge):
    cluster.sql("""create role ann login superuser password 'a';
        create role bob login superuser password 'b'""")
    rules = cluster.data / "pg_hba.conf"
    rules.write_text("host all ann,bob 127.0.0.1/32 scram-sha-256\n" + rules.read_text())
    cluster.sql("select pg_reload_conf()")
    truth.do("""
        create table "system_user"("system_user" text); insert into "system_user" values ('nobody');
        create table own as select 'scram-sha-256:' || unnest(array['ann', 'bob']) as login;
        alter table own enable row level security, force row level security;
        create policy mine on own using (login = system_user);
        create view me as select system_user;
        create function in_string() returns text language sql as 'select system_user';
        create function standard() returns text return system_user""")
    edge = start_edge()
    reads = ("select system_user", 'select System_User from "system_user"', "select * from system_user",
             "table own", "table me", "select in_string()", "select standard()")
    for user in ("ann", "bob"):
        connection = psycopg2.connect(edge.dsn(user=user), password=user[0])
        connection.autocommit = True
        cursor = connection.cursor()
        cursor.execute("set session authorization app")
        for read in reads * 3:
            cursor.execute(read)
            assert cursor.fetchall() == [(f"scram-sha-256:{user}",)], read
        connection.close()


@needs_postgres(16)
def test_newer_syntax_is_not_taken_for_a_function_of_its_name(truth, start_edge):
    truth.do("""create function "json_array"(int) returns int language sql as 'select 1'""")
    edge = start_edge()
    client = edge.connect()
    assert edge.warm(client, 'select "json_array"(2)').value == "1"
    assert not any(edge.is_local(client, "select json_array(2)") for _ in range(4))


def test_a_server_newer_than_we_know_gets_every_statement():
    with make_cluster() as cluster:
        cluster.sql("""alter function pg_catalog.current_setting(text) rename to true_setting;
            create function pg_catalog.current_setting(text) returns text
              return case $1 when 'server_version_num' then '990000' else pg_catalog.true_setting($1) end""",
                    database="app")
        cluster.sql("create table t as select 1 as n", database="app", user="app")
        with OriginService(cluster) as origin, Edge(cluster, origin) as edge:
            eventually(lambda: "the database is PostgreSQL 99" in edge.log.read_text(), "the edge says why")
            assert "the database is PostgreSQL 99" in origin.log.read_text()
            assert not edge.metric("caching")
            client, truth = edge.connect(), Client(cluster.port)
            for request in ("select 1", "table t", "begin", "update t set n = 2", "table t", "commit") * 3:
                assert not edge.is_local(client, request)
            assert client.ask("table t") == truth.ask("table t")
            truth.close()
