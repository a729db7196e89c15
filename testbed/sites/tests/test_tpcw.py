"""The bookstore: its data, its pages, and its invariants under load."""
import collections
import csv
import re
import subprocess

import pytest

from support.tests.servers import BIN
from testbed.sites.tests.board import Board, run_site

ADDRESS = {"street1": "1 <High> St", "street2": "", "city": "O'Fallon", "state": "IL", "zip": "62269",
           "country": "Country7"}
PERSON = {"firstname": "Ann", "lastname": "<b>", "phone": "5", "email": "a@example.org",
          "birthdate": "1980-01-01", "data": "", **ADDRESS}
PAYMENT = {"card": "VISA", "number": "4" * 16, "holder": "Ann", "expiry": "2030-01-01", "shipping": "AIR"}
CUSTOMER_12 = {"user": "OGAL", "password": "ogal"}


@pytest.fixture(scope="module")
def template(cluster, tmp_path_factory):
    return Board(cluster, "bookstore", tmp_path_factory.mktemp("tpcw"), workload="tpcw").load().name


@pytest.fixture
def new_store(new_board, template):
    return lambda: new_board(template=template, workload="tpcw")


@pytest.fixture
def store(new_store):
    return new_store().serve()


def check(store):
    return run_site(store.dsn, "--check", workload="tpcw")


def books_on(page):
    return [int(item) for item in re.findall(r'<p><a href="/product_detail\?item=(\d+)"', page.text)]


def cart_with(store, *items):
    cart = 0
    for item in items:
        page = store.fetch(f"/shopping_cart?cart={cart}", {"add": item})
        cart = re.search(r"customer_registration\?cart=(\d+)", page.text)[1]
    return cart


def test_the_data_has_the_benchmarks_proportions_and_follows_from_its_seed(new_store, new_board):
    tables = {"item": 1000, "author": 250, "customer": 2880, "address": 5760, "country": 92, "orders": 2592,
              "cc_xacts": 2592}
    first = new_store()
    same, other = (new_board(workload="tpcw").load(seed=seed) for seed in (1, 2))
    for table, rows in tables.items():
        digest = f"select count(*), md5(string_agg(t::text, '' order by t::text)) from {table} t"
        assert first.sql(digest) == same.sql(digest) != other.sql(digest)
        assert first.value(digest) == rows
    assert first.value("select count(distinct i_subject) from item") == 24
    assert check(first).returncode == 0


def test_every_search_word_finds_books(store):
    for by, word, count in (("title", "BABABABABABABA", 4), ("title", "BABABABAALBABA", 4),
                            ("title", "BABABABABABAOG", 5)):
        assert len(books_on(store.fetch(f"/search_results?by={by}&text={word}"))) == count
    by_author = store.sql("select i_id from item where i_a_id % 101 = 100 order by i_title, i_id")
    assert books_on(store.fetch("/search_results?by=author&text=BABABABAOGBABA")) == [i for i, in by_author]
    assert "<h2>Sorry" in store.fetch("/search_results?by=title&text=%25").text


def test_best_sellers_are_counted_over_the_latest_orders(store):
    old, new = (item for item, in store.sql("select i_id from item where i_subject = 'ARTS' limit 2"))
    store.sql("update order_line set ol_i_id = %s, ol_qty = 9e6 where ol_o_id = 1;"
              "update order_line set ol_i_id = %s, ol_qty = 1e6 where ol_o_id = 2", [old, new])
    assert books_on(store.fetch("/best_sellers?subject=ARTS"))[:2] == [old, new]
    store.sql("update orders set o_id = 3334 where o_id = 2592")
    assert books_on(store.fetch("/best_sellers?subject=ARTS"))[0] == new


def test_the_range_variant_promotes_the_ten_cheapest_of_like_cost(store):
    store.sql("update item set i_cost = 300 where i_id = 5")
    page = store.fetch("/home?promo=5&range=20")
    expected = store.sql(
        "select i_id from item where i_cost between 240 and 360 order by i_cost, i_id limit 10")
    assert re.findall(r"item=(\d+)", page.text) == [str(item) for item, in expected]
    assert (page.queries, store.fetch("/home?promo=5").queries) == (2, 1)


def test_a_cart_is_added_to_refreshed_and_never_left_empty(store):
    cart, lines = cart_with(store, 3, 3, 4, 5), "select scl_i_id, scl_qty from shopping_cart_line order by 1"
    assert store.sql(lines) == [(3, 2), (4, 1), (5, 1)]
    store.fetch(f"/shopping_cart?cart={cart}", {"qty_3": 0, "qty_4": 7})
    assert store.sql(lines) == [(4, 7), (5, 1)]
    store.fetch(f"/shopping_cart?cart={cart}&promo=9", {"qty_4": 0, "qty_5": 0})
    assert store.sql(lines) == [(store.value("select i_related1 from item where i_id = 9"), 1)]


def test_a_new_customer_buys_and_sees_the_order(store):
    store.sql("update item set i_cost = 100 where i_id in (21, 41)")
    cart = cart_with(store, 21, 41, 41)
    page = store.fetch(f"/buy_request?cart={cart}", PERSON)
    assert "Your user name is ALININOG." in page.text
    # Customer 2881 has a discount of 25%.
    page = store.fetch(f"/buy_confirm?cart={cart}&customer=2881", PAYMENT)
    assert "order 2593" in page.text
    assert "Subtotal 225.00, tax 18.56, total with shipping 249.56." in page.text
    assert store.sql("select i_stock from item where i_id in (21, 41) order by i_id") == [(30,), (28,)]
    page = store.fetch("/order_display", {"user": "ALININOG", "password": "alininog"})
    assert "Order 2593" in page.text and "Ann &lt;b&gt;" in page.text and "1 &lt;High&gt; St" in page.text
    assert "the cart is empty" in store.fetch(f"/buy_confirm?cart={cart}&customer=2881", PAYMENT).text
    assert check(store).returncode == 0


def test_a_wrong_password_shows_nothing(store):
    for target in ("/order_display", "/buy_request?cart=1"):
        assert "no customer has that name" in store.fetch(target, {**CUSTOMER_12, "password": "x"}).text
        assert "no customer has that name" not in store.fetch(target, CUSTOMER_12).text


@pytest.mark.parametrize("fault",
                         [{"expiry": "soon"}, {"number": "4" * 99}, {**ADDRESS, "country": "Atlantis"}])
def test_a_purchase_that_fails_halfway_leaves_nothing_and_holds_no_lock(store, fault):
    cart = cart_with(store, 1)
    assert store.fetch(f"/buy_confirm?cart={cart}&customer=12", {**PAYMENT, **fault}).status == 400
    store.sql("set lock_timeout = '20s'; lock item, orders")
    assert store.value("select count(*) from orders") == 2592
    assert "Thank you" in store.fetch(f"/buy_confirm?cart={cart}&customer=12", PAYMENT).text
    assert check(store).returncode == 0


def test_an_edit_relates_a_book_to_what_its_buyers_bought_most(store):
    store.sql("update order_line set ol_i_id = 8, ol_qty = 9999 where ol_o_id = 2592;"
              "insert into order_line values (2592, 9, 7, 1, 0, '')")
    assert store.fetch("/admin_confirm?item=7",
                       {"cost": "12.5", "image": "i", "thumbnail": "t"}).status == 200
    assert store.sql("select i_cost::text, i_related1 from item where i_id = 7") == [("12.50", 8)]
    assert store.fetch("/admin_confirm?item=7", {"cost": "nan", "image": "i", "thumbnail": "t"}).status == 400


@pytest.mark.parametrize("harm, words", [
    ("delete from order_line where ol_o_id = 5", "1 orders whose lines"),
    ("delete from cc_xacts where cx_o_id < 3", "2 orders without a card payment"),
    ("update order_line set ol_qty = ol_qty + 1 where ol_o_id = 5", "1 orders whose total"),
    ("update orders set o_c_id = 0 where o_id = 5", "1 orders whose customer"),
    ("update item set i_stock = i_stock + 1 where i_id = 5", "1 items whose stock"),
])
def test_the_check_names_each_broken_invariant(new_store, harm, words):
    store = new_store()
    store.sql(harm)
    result = check(store)
    assert result.returncode == 1 and words in result.stderr


def test_browsers_at_three_sites_buy_at_once_without_an_error_or_a_broken_invariant(new_store, tmp_path):
    store, crowds = new_store(), []
    for number, mix in enumerate(("ordering", "browsing-standard", "ordering")):
        command = [BIN / "cbc-lab", "browse", "--workload", "tpcw", "--data", "tiny", "--mix", mix, "--site",
                   f"127.0.0.1:{store.serve().port}", "--browsers", 4, "--first-browser", 4 * number,
                   "--think",
                   "0ms", "--warmup", "0s", "--duration", "4s", "--out", tmp_path / f"{number}.csv"]
        crowds.append(subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL))
    assert [crowd.wait(60) for crowd in crowds] == [0, 0, 0]
    rows = [row for file in tmp_path.glob("*.csv") for row in csv.DictReader(file.read_text().splitlines())]
    assert {row["status"] for row in rows} == {"200"}
    purchases = collections.Counter(row["interaction"] for row in rows)["buy_confirm"]
    assert store.value("select count(*) - 2592 from orders") == purchases > 0
    assert check(store).returncode == 0
