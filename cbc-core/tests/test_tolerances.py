"""TTI and Max_Upds on changes from the WAL. deferral_test.cpp holds their exact bounds."""
import pytest

from operating import refusal
from support.tests.servers import eventually

PRICE, NAME = "select price from item where id = 1", "select name from item where id = 1"
RAISE = "update item set price = price + 1, name = name || '!' where id = 1"


def warm_client(edge):
    edge.settle()
    client = edge.connect()
    for read in PRICE, NAME:
        edge.warm(client, read)
    return client


def test_max_upds_holds_back_so_many_writes(start_edge):
    client = warm_client(start_edge("--max-upds", 2))
    assert [client.do(RAISE, PRICE).value for _ in range(6)] == ["10", "10", "13", "13", "13", "16"]


def test_a_bulk_write_is_not_one_write(start_edge):
    client = warm_client(start_edge("--max-upds", 10))
    client.do("insert into item select generate_series(10, 2000); " + RAISE)
    assert client.ask(PRICE).value == "11"


def test_a_template_has_its_own_tti(start_edge, tmp_path):
    file = tmp_path / "templates.toml"
    file.write_text('format = 1\n[reads.price]\nsql = "select price from item where id = $1"\ntti = "200ms"')
    client = warm_client(start_edge("--tti", "1h", "--templates", file))
    client.do(RAISE)
    eventually(lambda: client.ask(PRICE).value == "11", "its time is up")
    assert client.ask(NAME).value == "item 1"


def test_the_time_scale_shortens_the_edges_tti_and_a_templates_own(start_edge, tmp_path):
    """Unscaled, both would outlast the wait."""
    file = tmp_path / "templates.toml"
    file.write_text('format = 1\n[reads.price]\nsql = "select price from item where id = $1"\ntti = "25s"')
    edge = start_edge("--time-scale", 20, "--lease", "40s", "--tti", "25s", "--templates", file)
    client = warm_client(edge)
    client.do(RAISE)
    eventually(lambda: (client.ask(PRICE).value, client.ask(NAME).value) == ("11", "item 1!"), "both are up")


@pytest.mark.parametrize("scale", ["0", "21", "nan", "4x", "1,5"])
def test_a_time_scale_must_be_a_number_in_range(scale):
    assert "from 0.05 to 20" in refusal("edge", "--upstream", "127.0.0.1:1", "--time-scale", scale)


def test_ddl_is_not_held_back(start_edge):
    client = warm_client(start_edge("--tti", "1h"))
    client.do("drop table item")
    assert client.ask(PRICE).error == "42P01"


def test_other_modes_refuse_them():
    assert "needs --mode content-blind" in refusal(
        "edge", "--upstream", "127.0.0.1:1", "--mode", "pass-through", "--tti", "1s")
