"""A page goes when one of its queries would give other rows, and is never stored with old ones."""
import concurrent.futures
import random
import threading

import pytest

from operating import await_log
from pages.portal import url
from support.tests.servers import eventually

PRICE = "select price from item where id = $1"
JOIN = "select name, label from item join shelf on shelf.id = shelf where shelf = $1 order by item.id"
READS = [PRICE, JOIN, "select count(*), max(price) from item where price > 20 * $1",
         "select name from item where shelf <> $1 order by price desc, id limit 2; -- the dearest",
         "select label, (select sum(price) from item where shelf = s.id) from shelf s "
         "where id >= $1 order by 1",
         "select label, name from shelf s left join item i on i.id = s.id + $1 order by s.id"]


def test_a_lookup_by_key_is_decided_without_polling(portal, truth):
    one, two = (url(PRICE, value=key) for key in (1, 2))
    for page in one, two:
        portal.warm_page(page)
    truth.do("update item set price = 11 where id = 1")
    portal.await_cycle()
    assert portal.get(one).body["rows"] == [[["11"]]] and portal.get(two).is_hit
    assert portal.metric("polling_queries_total") == 0


@pytest.mark.parametrize("page_of", [lambda key: url(JOIN, value=key),
                                     lambda key: url(JOIN.replace("$1", str(key)))])
def test_one_polling_query_decides_all_pages_of_a_join(portal, truth, page_of):
    pages = [page_of(key) for key in range(3)]
    for page in pages:
        portal.warm_page(page)
    truth.do("update item set name = 'new' where id = 1")
    portal.await_cycle()
    assert [portal.get(page).is_hit for page in pages] == [True, False, True]
    assert portal.metric("polling_queries_total") == 1


def test_after_random_writes_every_page_is_current(portal, truth):
    draw, kept = random.Random(2003), 0
    pages = {url(sql, value=key, announces=1): sql.replace("$1", str(key)) for sql in READS
             for key in range(3)}
    for page in pages:
        portal.warm_page(page)

    def write():
        for _ in range(3):
            key, number = draw.randrange(12), draw.randrange(100)
            truth.do(draw.choice([
                f"update item set price = {number} where id = {key}", f"delete from item where id = {key}",
                f"update item set shelf = {number % 3}, name = nullif('{number % 2}', '0') where id = {key}",
                f"insert into item values ({key}, {number % 3}, {number}, '') on conflict do nothing",
                f"update shelf set label = 'l{number}' where id = {key % 3}"]))

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for _ in range(12):
            racing = [pool.submit(write),
                      *(pool.submit(portal.get, page, Cache_Control="no-cache") for page in list(pages)[::2])]
            for task in racing:
                task.result()
            portal.await_cycle()
            for page, sql in pages.items():
                served = portal.get(page)
                assert served.body["rows"] == [[list(row) for row in truth.do(sql).rows]], sql
                kept += served.is_hit
    assert kept > 30


def test_a_page_that_a_change_overtakes_is_not_stored(portal, truth):
    portal.warm_page(url(PRICE, value=2))
    slow, has_read, may_end = url(PRICE, value=1, announces=1), threading.Event(), threading.Event()
    portal.application.after_queries = lambda handler: (
        handler.path == slow and (has_read.set(), may_end.wait(20)))
    with concurrent.futures.ThreadPoolExecutor() as pool:
        page = pool.submit(portal.get, slow)
        assert has_read.wait(20)
        truth.do("update item set price = 11 where id = 1")
        portal.await_cycle()
        may_end.set()
        assert page.result().body["rows"] == [[["10"]]]
    assert portal.get(slow).body["rows"] == [[["11"]]]


@pytest.mark.parametrize("is_subscribed", [True, False])
def test_no_page_of_a_lagging_replica_outlasts_the_lag(start_portal, standby, truth, is_subscribed):
    portal, page = start_portal("--lease", "1s"), url(PRICE, value=1)
    if is_subscribed:
        portal.warm_page(url(PRICE, value=2))
    standby.sql("select pg_wal_replay_pause()")
    eventually(lambda: standby.sql("select pg_get_wal_replay_pause_state()") == [("paused",)],
               "replay pauses")
    truth.do("update item set price = 11 where id = 1")
    eventually(lambda: portal.get(page) and not portal.metric("caching"), "the lease runs out")
    assert portal.get(page)[2:] == (portal.get(page).body, False)
    assert portal.get(page).body["rows"] == [[["10"]]]
    standby.sql("select pg_wal_replay_resume()")
    portal.await_caching()
    assert portal.get(page).body["rows"] == [[["11"]]]


def test_a_page_that_may_change_unseen_is_not_stored(portal, truth):
    truth.do("create schema other; create table other.shelf(label text)")
    portal.await_cycle()
    portal.warm_page(url("select count(*) from item"))
    for statements in (["select now()"], ["select count(*) from pg_class"], ["select count(*) from shelf"],
                       ["begin", "select count(*) from item", "commit"],
                       ["update marker set n = n where false", "select count(*) from item"]):
        portal.get(url(*statements))
        portal.await_cycle()
        assert portal.never_stores(url(*statements)), statements


def test_a_session_with_its_own_settings_is_cached_but_not_polled_for(portal, truth):
    page = url("set timezone = 'Asia/Tokyo'", JOIN.replace("$1", "1"))
    portal.warm_page(page)
    truth.do("update item set name = 'new' where id = 2")
    portal.await_cycle()
    assert not portal.get(page).is_hit and portal.metric("polling_queries_total") == 0


@pytest.mark.parametrize("announces", [{}, {"announces": 1}])
def test_only_a_site_that_announces_its_pages_is_spared_the_queries_of_others(portal, truth, announces):
    portal.warm_page(url(PRICE, value=3))
    first, second = (url(PRICE, value=key, **announces) for key in (1, 2))
    portal.application.after_queries = lambda handler: handler.path == first and portal.get(second)
    portal.warm_page(first)
    portal.application.after_queries = lambda handler: None
    truth.do("update item set price = 11 where id = 2")
    portal.await_cycle()
    assert portal.get(first).is_hit == bool(announces)


def test_a_silent_page_is_not_stored_while_others_announce_themselves(portal):
    portal.warm_page(url(PRICE, value=2))
    job = portal.connect()
    portal.application.after_queries = lambda _: job.do("/* cbc:page 0 */", "select name from item")
    assert portal.never_stores(url(PRICE, value=1))
    portal.warm_page(url(PRICE, value=1, announces=1))


def test_ddl_drops_the_pages_that_it_changes(portal, truth):
    truth.do("create view cheap as select min(price) from item")
    portal.await_cycle()
    page = url("select * from cheap")
    portal.warm_page(page)
    truth.do("create or replace view cheap as select max(price) as min from item")
    eventually(lambda: portal.get(page).body["rows"] == [[["90"]]], "the page is new")
    assert portal.warm_page(page).body["rows"] == [[["90"]]]


def test_the_cache_starts_empty_when_the_replica_or_the_link_returns(portal, standby, truth):
    page = url(PRICE, value=1)
    portal.warm_page(page)
    standby.server.stop()
    await_log(portal, "no page is cached without the replica")
    truth.do("update item set price = 11")
    assert [portal.get(page).body["rows"] for _ in range(2)] == [[[["11"]]]] * 2
    standby.server.start()
    assert portal.warm_page(page).body["rows"] == [[["11"]]]
    with portal.news.down.held():
        truth.do("update item set price = 12")
        portal.news.cut()
    eventually(lambda: portal.warm_page(page).body["rows"] == [[["12"]]], "the page is new")


def test_a_fixed_number_of_types_goes_to_those_that_save_most(start_portal):
    portal = start_portal("--query-types", "1")
    rare, popular = url("select name from item"), url(PRICE, value=1)
    portal.warm_page(rare)
    portal.warm_page(popular)
    assert not portal.get(rare).is_hit and portal.metric("cached_query_types") == 1
    assert "1 of 2 query types are cached" in portal.http("/")


def test_memory_is_bounded(start_portal):
    portal = start_portal("--memory", "20kB")
    for key in range(40):
        portal.warm_page(url(PRICE, value=key))
    assert portal.metric("cache_bytes") <= 20_000 and portal.metric("evictions_total") > 0
