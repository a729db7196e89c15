"""With each stack's defaults and SCRAM, a warm page is right, and makes no trip that it can do without."""
import itertools

import pytest

from stacks.sites import DJANGO, ROW_SECURITY, STACKS

# JDBC names a statement at its fifth use, and asks for another result, the binary one, at its sixth.
WARM_UPS = 6
PREPARATION = {"open": "open", "new": "close"}
PRICES = itertools.count(100)


def on_stacks(*stacks):
    return pytest.mark.parametrize("stack", stacks, ids=lambda stack: stack.name)


def request_for(page, visitor):
    return f"read {visitor}" if page == "read" else f"write {visitor} {next(PRICES)}"


def warm_up(site, stack, page, connection):
    for _, visitor in itertools.product(range(WARM_UPS), stack.visitors):
        site.ask(PREPARATION[connection])
        site.ask(request_for(page, visitor))


def measure(site, page, visitor, connection):
    site.ask(PREPARATION[connection])
    return site.measure(request_for(page, visitor))


@on_stacks(*STACKS)
def test_a_warm_read_only_page_makes_no_trip(stack, far_site, edge_site, edge, record):
    trips = {}
    for connection in PREPARATION:
        for site in far_site, edge_site:
            warm_up(site, stack, "read", connection)
        for visitor in stack.visitors:
            expected, direct = measure(far_site, "read", visitor, connection)
            page, trips[visitor, connection] = measure(edge_site, "read", visitor, connection)
            record(visitor, "read", connection, direct, trips[visitor, connection])
            assert page == expected
            assert direct > 0, "the link does not count"
    assert trips == dict.fromkeys(trips, 0)

    # The link to the origin service is never quiet, so trips on it are ruled out by doing without it.
    edge_site.ask("close")
    edge_site.await_quiet()
    with edge.wan.down.held(), edge.news.down.held():
        pages = [edge_site.ask(f"read {visitor}", seconds=10) for visitor in stack.visitors]
    assert pages == [far_site.ask(f"read {visitor}") for visitor in stack.visitors]


@on_stacks(*STACKS)
def test_a_page_with_one_write_makes_no_more_trips_than_direct_on_an_open_connection(
        stack, far_site, edge_site, record):
    direct, cached = {}, {}
    for connection in PREPARATION:
        for site in far_site, edge_site:
            warm_up(site, stack, "write", connection)
        for visitor in stack.visitors:
            key = visitor, connection
            before, direct[key] = measure(far_site, "write", visitor, connection)
            page, cached[key] = measure(edge_site, "write", visitor, connection)
            record(visitor, "write", connection, direct[key], cached[key])
            assert before != page == far_site.ask(f"read {visitor}")
    excess = {(visitor, connection): trips - direct[visitor, "open"]
              for (visitor, connection), trips in cached.items() if trips > direct[visitor, "open"]}
    assert not excess


@on_stacks(*ROW_SECURITY)
def test_each_tenant_gets_its_own_rows(edge_site):
    own = {"ann": ["anvil", "axe"], "bob": ["ball"], "nobody": []}
    for preparation, _, tenant in itertools.product(PREPARATION.values(), range(WARM_UPS), own):
        edge_site.ask(preparation)
        assert [order.split("=")[0] for order in edge_site.ask(f"read {tenant}").split()] == own[tenant]


@on_stacks(DJANGO)
def test_only_the_visitor_with_a_session_is_logged_in(stack, edge_site):
    for _, visitor in itertools.product(range(WARM_UPS), stack.visitors):
        assert edge_site.ask(f"read {visitor}").split()[0] == visitor
