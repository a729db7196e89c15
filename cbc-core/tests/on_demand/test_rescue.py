"""The cache follows the load, and edges rescue one another."""
import signal

import pytest

from deployment import OriginService
from operating import await_log, refusal
from protocol import Client, frame
from support.tests.servers import eventually

PRICE = "select price from item where id = 1"
CALM = ("--calm-time", "500ms")
ADDRESSES = ["http://spare1:80", "http://spare2:80"]


def test_the_cache_comes_on_above_one_threshold_and_goes_off_below_the_other(start_site, truth):
    site = start_site(*CALM, load=60)
    client = site.edge.connect()
    site.await_metric("load_percent", 60)
    assert not any(site.edge.is_local(client, PRICE) for _ in range(3))
    assert site.edge.metric('forwarded_total{reason="light_load"}') == 3
    site.set_load(100)
    site.edge.warm(client, PRICE)
    truth.do("update item set price = 11")
    site.set_load(55)
    eventually(lambda: site.edge.metric("load_percent") < 60, "the load has fallen")
    assert client.ask(PRICE).value == "10"
    site.set_load(10)
    site.await_metric("caching", 0)
    assert client.ask(PRICE).value == "11"


def test_spare_edges_join_with_the_sites_terms_and_are_released(start_site):
    spares = [start_site("--offer-rescue", address) for address in ADDRESSES]
    start_site("--offer-rescue", "http://busy:80", load=70).await_metric("load_percent", 69)
    site = start_site("--seek-rescue", "--local-invalidation", *CALM, load=100)
    eventually(lambda: sorted(site.rescuers) == ADDRESSES, "both have joined")
    client = spares[0].edge.connect()
    spares[0].edge.warm(client, PRICE)
    client.do("update item set price = 11")
    assert client.ask(PRICE).value == "11"
    site.set_load(0)
    site.await_metric("rescuers", 0)
    for each in site, *spares:
        each.await_metric("caching", 0)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL, signal.SIGSTOP])
def test_a_rescuer_that_leaves_is_struck_off(start_site, how):
    spare = start_site("--offer-rescue", ADDRESSES[0])
    site = start_site("--seek-rescue", load=100)
    site.await_metric("rescuers", 1)
    spare.edge.process.send_signal(how)
    site.await_metric("rescuers", 0)


def test_a_rescuer_is_free_again_when_the_site_has_gone(start_site):
    spare = start_site("--offer-rescue", ADDRESSES[0])
    site = start_site("--seek-rescue", load=100)
    spare.await_metric("rescuing", 1)
    site.edge.stop(signal.SIGKILL)
    spare.await_metric("rescuing", 0)


def test_an_edge_without_the_secret_cannot_register(start_site, tmp_path):
    (tmp_path / "guess").write_text("fedcba9876543210")
    stranger = start_site("--offer-rescue", "http://stranger:80", secret=tmp_path / "guess")
    await_log(stranger.edge, "not caching")
    start_site("--offer-rescue", ADDRESSES[0])
    site = start_site("--seek-rescue", load=100)
    assert eventually(lambda: site.rescuers, "one has joined") == ADDRESSES[:1]
    assert stranger.edge.metric("rescuing") == 0


def test_a_service_without_a_secret_keeps_no_registry(cluster):
    with OriginService(cluster, "--changes", "templates") as open_to_all:
        stranger = Client(open_to_all.port, log_in=False)
        site = b"http://stranger"
        standing = len(site).to_bytes(4, "big") + site + bytes(4) + b"\1\0\0" + bytes(4 + 8 + 2)
        reply = stranger.ask(frame("a", (4).to_bytes(4, "big")) + frame("h", standing), last=".")
        stranger.close()
    assert b"rescue needs the same --secret-file" in dict(reply)["a"] and "h" not in reply.kinds


@pytest.mark.parametrize("flags, words", [
    (["--mode", "on-demand", "--seek-rescue"], "rescue needs --secret-file"),
    (["--mode", "on-demand", "--offer-rescue", "edge2:80"], "as in http://edge2.example:8080"),
    (["--mode", "on-demand", "--offer-rescue", "http://a/\r\nSet-Cookie: b"], "with no path"),
    (["--mode", "on-demand", "--low-load", "80%"], "--low-load needs to be below --high-load"),
    (["--mode", "on-demand", "--load-file", "/dev/null"], "write one from 0% to 100%"),
    (["--mode", "on-demand", "--tti", "1s"], "needs --mode content-blind"),
    (["--ttl", "5s"], "needs --mode on-demand")])
def test_a_wrong_setting_is_explained(flags, words):
    assert words in refusal("edge", "--check", "--upstream", "127.0.0.1:1", "--origin", "127.0.0.1:1", *flags)
