"""The auction site: its data, its pages, and its invariants under load."""
import collections
import html
import re

import pytest

from testbed.sites.tests.board import USER, Board, run_site

OFFER = {"name": "Lamp", "description": "Old", "price": 100, "reserve": 0, "buy_now": 900, "quantity": 3,
         "days": 1}
NEWCOMER = {"nickname": "newcomer", "password": "x", "firstname": "A", "lastname": "B", "email": "a@b.org"}


@pytest.fixture(scope="module")
def template(cluster, tmp_path_factory):
    return Board(cluster, "auctions", tmp_path_factory.mktemp("rubis"), workload="rubis").load().name


@pytest.fixture
def market(new_board, template):
    return new_board(template=template, workload="rubis").serve()


def check(market):
    return run_site(market.dsn, "--check", workload="rubis")


def items_on(page):
    return [int(item) for item in re.findall(r'href="/ViewItem\?item=(\d+)"', page.text)]


def action_of(page):
    return html.unescape(re.search(r'action="([^"]*)"', page.text)[1])


def register(market, **fields):
    """Returns the login of user 1001."""
    form = {**NEWCOMER, "region": market.value("SELECT name FROM regions WHERE id = 5"), **fields}
    assert market.queries("/RegisterUser", form) == 4
    return {key: form[key] for key in ("nickname", "password")}


def sell(market, seller=7, **fields):
    return items_on(market.fetch(f"/RegisterItem?user={seller}&category=14", {**OFFER, **fields}))[0]


def bid(market, item, amount, quantity=1, user=7):
    return market.fetch(f"/StoreBid?item={item}&user={user}",
                        {"bid": amount, "max_bid": amount + 5, "quantity": quantity})


def test_the_data_has_the_documented_shape_and_follows_from_its_seed(market, new_board):
    same, other = (new_board(workload="rubis").load(seed=seed) for seed in (1, 2))
    rows = {}
    for table in "users", "items", "old_items", "comments", "bids":
        digest = f"SELECT count(*), md5(string_agg(t::text, '' ORDER BY id)) FROM {table} t"
        assert market.sql(digest) == same.sql(digest) != other.sql(digest)
        rows[table] = market.value(digest)
    assert rows.pop("bids") == pytest.approx(9.5 * 1643, rel=0.05)
    assert rows == {"users": 1000, "items": 1643, "old_items": 200, "comments": 1843}
    assert market.sql("SELECT count(DISTINCT name), max(id) FROM regions") == [(62, 62)]
    assert market.sql("SELECT count(DISTINCT category), min(end_date) > '2006-01-31' FROM items") == [
        (20, True)]
    assert market.value("SELECT max(end_date) < '2006-01-31' FROM old_items")
    shares = market.sql("SELECT avg((reserve_price > 0)::int)::float, avg((buy_now > 0)::int)::float, "
                        "avg(length(description))::float / 8192 FROM items")[0]
    assert shares == pytest.approx((0.4, 0.1, 0.5), abs=0.04)
    assert check(market).returncode == 0


def test_each_page_issues_the_servlets_queries(market):
    login, region = register(market), market.value("SELECT name FROM regions WHERE id = 9")
    single, several = sell(market, 1001, quantity=1), sell(market, 1001)
    for item in single, several, several:
        bid(market, item, 110, user=1001)
    reads = {"/": 0, "/Register": 0, "/Browse": 0, "/Sell": 0, "/AboutMeAuth": 0, "/BuyNowAuth?item=1": 0,
             "/PutBidAuth?item=1": 0, "/PutCommentAuth?item=1&to=2": 0, "/SellItemForm?user=1&category=1": 0,
             "/BrowseCategories": 1, "/BrowseRegions": 1, f"/BrowseCategoriesInRegion?region={region}": 2,
             "/SearchItemsInCategory?category=6": 1, "/SearchItemsInRegion?category=6&region=9": 1,
             f"/ViewItem?item={single}": 2, f"/ViewItem?item={several}": 3, "/ViewItem?item=1": 3,
             f"/ViewBidHistory?item={several}": 2 + 2, "/ViewBidHistory?item=1": 3}
    assert {target: market.queries(target) for target in reads} == reads
    form = {**OFFER, **login, "quantity": 1, "bid": 120, "max_bid": 120, "rating": 3, "comment": "Fine"}
    posts = {f"/BuyNow?item={single}": 3, f"/PutBid?item={single}": 5, f"/PutBid?item={several}": 6,
             f"/PutComment?item={single}&to=7": 3, "/SelectCategoryToSellItem": 2,
             f"/StoreBid?item={single}&user=7": 5, f"/StoreBuyNow?item={single}&user=1001": 5,
             "/StoreComment?item=1&to=1001&user=7": 5, "/RegisterItem?user=7&category=1": 4,
             "/ViewUserInfo?user=1001": 4 + 1,
             # An open bid, an ended one and a purchase; a comment.
             "/AboutMe": 10 + 3 * 2 + 1}
    assert {target: market.queries(target, form) for target in posts} == posts
    assert items_on(market.fetch("/AboutMe", login)) == [several, single, single, several, single]


def test_lists_show_the_auctions_that_end_first_and_keep_their_region_when_paging(market):
    market.sql("UPDATE users SET region = 3 WHERE id % 2 = 0")
    for target, sellers in [("/SearchItemsInCategory?", "true"),
                            ("/SearchItemsInRegion?region=3&", "region = 3")]:
        first = market.fetch(target + "category=6")
        second = market.fetch(html.unescape(re.search(r'rel="next" href="([^"]*)"', first.text)[1]))
        expected = market.sql("SELECT i.id FROM items i JOIN users u ON u.id = seller "
                              f"WHERE category = 6 AND {sellers} ORDER BY end_date, i.id LIMIT 40")
        assert items_on(first) + items_on(second) == [item for item, in expected]
        assert "<h2>Sorry" in market.fetch(target + "category=6&page=99").text


def test_the_price_to_beat_is_the_lowest_bid_that_wins_a_unit(market):
    item, prices = sell(market), []
    for amount, quantity in (150, 2), (120, 1), (130, 1), (110, 1):
        assert "is recorded" in bid(market, item, amount, quantity).text
        prices.append(re.search(r"least=(\d+)", action_of(market.fetch(f"/PutBid?item={item}", USER)))[1])
    assert prices == ["100", "120", "130", "130"]
    assert "asks for more" in bid(market, item, 99).text and "not that many" in bid(market, item, 200, 4).text
    assert market.sql("SELECT nb_of_bids, max_bid FROM items WHERE id = %s", [item]) == [(4, 150)]


def test_of_two_buyers_of_the_last_units_one_gets_them_and_the_auction_ends(market):
    item, listing = sell(market), "/SearchItemsInCategory?category=14"
    assert item in items_on(market.fetch(listing))
    action = action_of(market.fetch(f"/BuyNow?item={item}", USER))
    with market.locked("items", "SHARE"):
        buyers = [market.client().ask(action, {"quantity": 3}) for _ in range(2)]
        market.await_blocked(2)
    assert sorted("Thank you" in buyer.page().text for buyer in buyers) == [False, True]
    assert market.sql("SELECT buyer_id, item_id, qty FROM buy_now") == [(7, item, 3)]
    assert item not in items_on(market.fetch(listing))
    assert "sold out" in market.fetch(f"/PutBid?item={item}", USER).text


def test_users_text_stays_text(market):
    text, name = "<b>\"x\" & 'y'</b> {0} 100% \\ é", "<b>O'Neil & co</b>"
    login = register(market, nickname=name, firstname=name)
    item = sell(market, 1001, name=text, description=text)
    bid(market, item, 100, user=1001)
    form = market.fetch(action_of(market.fetch(f"/PutCommentAuth?item={item}&to=1001")), login)
    market.fetch(action_of(form), {"rating": -3, "comment": text})
    for page in form, market.fetch("/AboutMe", login), *map(market.fetch, [
            f"/ViewItem?item={item}", f"/ViewBidHistory?item={item}", "/ViewUserInfo?user=1001",
            "/SearchItemsInCategory?category=14"]):
        assert "<b>" not in page.text and text in html.unescape(page.text)
    assert market.sql("SELECT rating, region FROM users WHERE id = 1001") == [(-3, 5)]


def test_what_is_missing_or_malformed_is_named_and_changes_nothing(market):
    wrong, trade = {**USER, "password": "x"}, {"quantity": 1, "bid": 9, "max_bid": 9}
    sale, comment = "/RegisterItem?user=7&category=1", "/StoreComment?item=1&user=7&to="
    for target, form, status, words in [
            *((f"/{page}?item=300&to=1", wrong, 200, "no user has that nickname")
              for page in ("AboutMe", "PutBid", "BuyNow", "PutComment", "SelectCategoryToSellItem")),
            *((f"/{page}?item=99999&to=1&user=7", {**USER, **trade}, 200, "no such item") for page in (
                "ViewItem", "ViewBidHistory", "PutBid", "BuyNow", "PutComment", "StoreBid", "StoreBuyNow")),
            ("/ViewUserInfo?user=99999", None, 200, "no such user"),
            (comment + "99999", {"rating": 5, "comment": ""}, 200, "no such user"),
            (comment + "1", {"rating": 6, "comment": ""}, 400, "from -5 to 5"),
            ("/StoreBid?item=300&user=7", {**trade, "max_bid": 8}, 400, "max_bid"),
            ("/RegisterUser", {**NEWCOMER, "region": "Atlantis"}, 400, "no such region"),
            (sale, {**OFFER, "name": ""}, 400, "the name is empty"),
            (sale, {**OFFER, "name": "x" * 101}, 400, "too long")]:
        page = market.fetch(target, form)
        assert page.status == status and words in page.text, target
    market.sql("SET lock_timeout = '20s'; LOCK items, users")
    assert market.value("SELECT count(*) FROM items") == 1643 and check(market).returncode == 0


def test_the_check_names_each_broken_invariant(market):
    market.sql("DELETE FROM bids WHERE id = 1; UPDATE users SET rating = rating + 1 WHERE id < 3;"
               "UPDATE items SET quantity = 0 WHERE id IN (300, 301, 302)")
    result = check(market)
    assert result.returncode == 1
    assert re.search("1 items whose count.*2 users whose rating.*3 items that are oversold", result.stderr)


def test_browsers_reach_every_interaction_of_the_mix_and_break_no_invariant(market):
    seen = collections.Counter()
    # More than one round is needed only on a busy machine. The tables never lead to PutCommentAuth.
    for seed in range(20):
        rows = market.browse(seed)
        assert {row["status"] for row in rows} == {"200"}
        seen.update(row["interaction"] for row in rows)
        if len(seen) == 26:
            break
    assert len(seen) == 26
    assert market.value("SELECT count(*) - 1643 FROM items") == seen["RegisterItem"]
    assert market.value("SELECT count(*) - 1843 FROM comments") == seen["StoreComment"]
    # Some come too late for the last unit.
    assert market.value("SELECT count(*) FROM bids WHERE date > '2006-01-31'") > 0.8 * seen["StoreBid"]
    assert market.value("SELECT count(*) FROM buy_now") > 0.8 * seen["StoreBuyNow"]
    assert check(market).returncode == 0
