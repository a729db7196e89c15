"""Each site's templates file: it has the site's statements, and its conflicts let no stale read through."""
import collections
import contextlib
import csv
import itertools
import re
import subprocess
import tomllib

import pytest

from deployment import Edge, OriginService, make_cluster
from support.tests.servers import BIN, ROOT
from testbed.sites.tests.checking_tap import CheckingTap, shape_of

VARIANTS = {"rubbos": ("php", "servlet", "filter"), "rubis": ("default",), "tpcw": ("default",),
            "portal": ("default",)}
# Only a cart of several books ever loses a line, and the mixes' carts are bought before they grow.
NEVER_BUYING = """format = 1
states.home.next.product_detail = 1
states.product_detail.next.shopping_cart = 1
states.shopping_cart.next = { shopping_cart = 0.5, product_detail = 0.5 }"""
# A name that ends in .toml is a graph, whose chances are changed so that its rare pages come soon.
LOADS = {"rubbos": ("default", "author.toml", "user.toml", "author.toml"),
         "rubis": ("default", "bidding.toml", "bidding.toml"),
         "tpcw": ("ordering-zipf-promotions", "ordering.toml", NEVER_BUYING, "browsing-range"),
         "portal": ("updating", "updating.toml")}
MOST_ROUNDS = 100
# Browsers seldom go back as far as the old tables begin.
AGE_STORIES = """
WITH moved AS (
  DELETE FROM stories WHERE date < (SELECT max(date) - interval '2 days' FROM stories) RETURNING *)
INSERT INTO old_stories TABLE moved;
WITH moved AS (DELETE FROM comments WHERE story_id IN (SELECT id FROM old_stories) RETURNING *)
INSERT INTO old_comments TABLE moved"""


@pytest.fixture(scope="module")
def cluster():
    with make_cluster(wal_level="replica", autovacuum="off", jit="off") as started:
        yield started


def text_of_file(workload):
    return (ROOT / "testbed/sites" / workload / "templates.toml").read_text()


def favouring_rare_pages(graph, visits):
    text = "format = 1\n"
    for state, table in tomllib.loads(graph.read_text())["states"].items():
        weights = {f"next.{name}": 1 / (1 + visits[name]) for name in table.get("next", ())} or {"end": 1}
        total = sum(weights.values())
        text += f"[states.{state}]\n" + "".join(f"{way} = {each / total}\n" for way, each in weights.items())
    return text


class TappedSite(contextlib.ExitStack):
    """Browsers, the site, the tap, an edge with the templates, and PostgreSQL."""

    def __init__(self, board, templates):
        super().__init__()
        self.board, self.templates = board, tomllib.loads(templates)
        (file := board.folder / "templates.toml").write_text(templates)
        origin = self.enter_context(
            OriginService(board.cluster, "--changes", "templates", database=board.name))
        self.edge = self.enter_context(
            Edge(board.cluster, origin, "--templates", file, "--invalidation", "fine", "--lease", "60s"))
        self.edge.await_caching()
        self.rounds = enumerate(itertools.cycle(LOADS[board.workload]))
        self.taps, self.visits = [], collections.Counter()

    def serve(self, variant, protocol):
        """Ends the site that served before, and returns the new one's tap."""
        self.board.cleanup.close()
        tap = CheckingTap(self.edge, self.board.cluster.port, self.templates, user="postgres",
                          database=self.board.name)
        self.taps.append(tap)
        self.board.cleanup.callback(tap.close)
        self.callback(self.board.cleanup.close)
        dsn = f"host=127.0.0.1 port={tap.port} dbname={self.board.name} user=postgres"
        self.board.serve(pool=3, threads=1, dsn=f"{dsn} sslmode=disable gssencmode=disable",
                         flags=("--variant", variant, "--protocol", protocol))
        return tap

    def count(self, what):
        return sum((getattr(tap, what).copy() for tap in self.taps), collections.Counter())

    def browse(self):
        seed, load = next(self.rounds)
        assert seed < MOST_ROUNDS, f"gave up after {self.count('written')} and {self.count('hits')}"
        workload, folder = self.board.workload, self.board.folder
        out, graph = folder / "requests.csv", folder / "graph.toml"
        if load.endswith(".toml"):
            load = favouring_rare_pages(ROOT / "emulated-browsers" / workload / load, self.visits)
        graph.write_text(load)
        choice = f"--graph={graph}" if load.startswith("format") else f"--mix={load}"
        subprocess.run([BIN / "cbc-lab", "browse", f"--workload={workload}", "--data=tiny", choice,
                        "--browsers=3", "--think=0s", f"--site=127.0.0.1:{self.board.port}", "--warmup=0s",
                        "--duration=300ms", f"--seed={seed}", f"--out={out}"], check=True)
        requests = list(csv.DictReader(out.read_text().splitlines()))
        assert {request["status"] for request in requests} <= {"200"}
        self.visits.update(request["interaction"] for request in requests)


@pytest.mark.parametrize("workload", VARIANTS)
def test_the_file_has_the_statements_of_the_site_and_no_others(new_board, workload):
    with TappedSite(new_board(workload=workload).load(), text_of_file(workload)) as site:
        prepared = {sql for variant in VARIANTS[workload]
                    for sql in site.serve(variant, "prepared").prepared.values()} - {"BEGIN", "COMMIT"}
    for kind, is_read in (("reads", True), ("writes", False)):
        declared = [" ".join(template["sql"].split()) for template in site.templates[kind].values()]
        assert sorted(declared) == sorted(sql for sql in prepared if sql.startswith("SELECT") == is_read)
    assert len(set(map(shape_of, prepared))) == len(prepared), "the tap could not tell two templates apart"
    assert not any(read.keys() & {"tti", "max-upds"} for read in site.templates["reads"].values())
    assert all(read.keys() & {"conflicts", "conflicts-by-key", "cache"}
               for read in site.templates["reads"].values())


@pytest.mark.parametrize("workload", VARIANTS)
def test_no_declared_read_is_served_stale(new_board, workload):
    board = new_board(workload=workload).load()
    if workload == "rubbos":
        board.sql(AGE_STORIES)
    with TappedSite(board, text_of_file(workload)) as site:
        # The portal's 200 lists differ only in their tables.
        writes, enough = site.templates["writes"].keys(), min(len(site.templates["reads"]) // 2, 40)
        first, *others = VARIANTS[workload]
        for variant, protocol in [(first, "prepared"), *((each, "simple") for each in (*others, first))]:
            site.serve(variant, protocol)
            site.browse()
            site.browse()
        while writes - site.count("written").keys() or len(site.count("hits")) < enough:
            site.browse()
    assert not site.count("stale")
    assert not site.count("lost"), "the edge did not match some statement with its template"


@pytest.mark.parametrize("workload, read, write", [
    ("rubbos", "newest_stories", "publish_story"), ("rubis", "bid_count", "place_bid"),
    ("tpcw", "customer", "log_in")])
def test_a_missing_conflict_is_caught(new_board, workload, read, write):
    lacking = re.sub(rf'(\[reads\.{read}\][^\[]*\[[^\]]*)"{write}"(, )?', r"\1", text_of_file(workload))
    with TappedSite(new_board(workload=workload).load(), lacking) as site:
        site.serve(VARIANTS[workload][0], "simple")
        while not site.count("stale"):
            site.browse()
    assert site.count("stale").keys() == {read}
