"""What the page cache holds is bounded, whatever its browsers do, and follows a reload."""
import contextlib
import http.client
import random
import re
import socket

from deployment import PROXY
from operating import reload
from pages.portal import PAGE, PRICE, url
from support.tests.servers import eventually
from test_faults import memory_of

BODY = random.Random(1).randbytes(4_000_000).hex().encode()
CROWD = 24


@contextlib.contextmanager
def growing_less(portal, megabytes):
    """A sanitizer keeps freed memory, so its builds are not judged."""
    before = memory_of(portal)
    yield
    assert memory_of(portal) - before < megabytes or re.search(rb"__[at]san_init", PROXY.read_bytes())


def reply_with(portal, body, lifetime):
    head = b"HTTP/1.1 200 OK\r\nCache-Control: max-age=%d\r\nContent-Length: %d\r\n\r\n"
    portal.application.reply = head % (lifetime, len(body)) + body


def slow_browser(portal, stack):
    browser = stack.enter_context(socket.socket())
    browser.settimeout(30)
    browser.connect(("127.0.0.1", portal.front_port))
    return browser


def reply_to(browser):
    reply = http.client.HTTPResponse(browser)
    reply.begin()
    return reply


def ask_slowly(portal, stack):
    """Takes the head of the reply alone."""
    browser = slow_browser(portal, stack)
    browser.sendall(b"GET / HTTP/1.1\r\nHost: site\r\n\r\n")
    return stack.enter_context(reply_to(browser))


def test_slow_browsers_share_a_stored_page(start_portal):
    portal = start_portal("--max-page", "10MB")
    reply_with(portal, BODY, 600)
    portal.warm_page("/", Host="site")
    with growing_less(portal, 30), contextlib.ExitStack() as stack:
        replies = [ask_slowly(portal, stack) for _ in range(CROWD)]
        portal.http("/purge", "POST")
        assert all("hit" in reply.headers["Cache-Status"] and reply.read() == BODY for reply in replies)


def test_replies_that_slow_browsers_have_yet_to_take_wait_in_files(start_portal):
    portal = start_portal()
    reply_with(portal, BODY, 0)
    with growing_less(portal, 80), contextlib.ExitStack() as stack:
        replies = [ask_slowly(portal, stack) for _ in range(CROWD)]
        assert all(reply.read() == BODY for reply in reversed(replies))


def test_so_do_the_bodies_of_unfinished_requests(start_portal):
    portal = start_portal()
    with growing_less(portal, 80), contextlib.ExitStack() as stack:
        browsers = [slow_browser(portal, stack) for _ in range(CROWD)]
        for browser in browsers:
            browser.sendall(b"POST / HTTP/1.1\r\nHost: site\r\nContent-Length: %d\r\n\r\n%s"
                            % (len(BODY), BODY[:-1]))
        for browser in browsers[0], browsers[-1]:
            browser.sendall(BODY[-1:])
            with reply_to(browser) as reply:
                assert BODY in reply.read()


def test_a_reload_holds_for_pages_that_are_stored(start_portal, tmp_path):
    file = tmp_path / "pages.toml"
    file.touch()
    portal = start_portal("--config", file)
    large = url("select repeat(name, 1000) from item")
    for line, page in [(f'never-cache = "{PRICE}"', PAGE), ('never-cache-table = "item"', PAGE),
                       ('max-page = "2kB"', large), ('memory = "2kB"', large)]:
        file.write_text("")
        assert "reloaded" in reload(portal)
        portal.warm_page(page)
        file.write_text(line)
        assert "reloaded" in reload(portal)
        assert portal.never_stores(page), line


def test_no_page_is_made_under_a_role_that_the_standby_could_not_take(portal, cluster, standby):
    portal.warm_page(PAGE)
    standby.sql("select pg_wal_replay_pause()")
    eventually(lambda: standby.sql("select pg_get_wal_replay_pause_state()") == [("paused",)], "it pauses")
    cluster.sql("create role newcomer; grant newcomer to app")
    for _ in range(5):
        assert portal.get(url("set role newcomer", "select current_user")).body["rows"][1] == [["newcomer"]]
