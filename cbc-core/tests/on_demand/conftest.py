import contextlib

import pytest

from deployment import Edge, OriginService
from support.tests.servers import Server, eventually, free_port, unpacked


class Site:
    """An on-demand edge whose load the test sets."""

    def __init__(self, edge, load_file):
        self.edge, self.load_file = edge, load_file

    def set_load(self, percent):
        self.load_file.write_text(f"{percent}%")

    def await_metric(self, name, value):
        eventually(lambda: self.edge.metric(name) == value, f"{name} is {value}")

    @property
    def rescuers(self):
        return self.edge.http("/rescuers").split()


@pytest.fixture(scope="module")
def secret(cluster):
    path = cluster.folder / "secret"
    path.write_text("0123456789abcdef")
    return path


@pytest.fixture(scope="module")
def origin(cluster, secret):
    with OriginService(cluster, "--changes", "templates", "--secret-file", secret) as origin:
        yield origin


@pytest.fixture
def start_site(cluster, origin, secret, truth, tmp_path):
    with contextlib.ExitStack() as edges:

        def start(*flags, load=0, secret=secret):
            load_file = tmp_path / f"load-{free_port()}"
            load_file.write_text(f"{load}%")
            edge = edges.enter_context(Edge(cluster, origin, "--mode", "on-demand", "--secret-file", secret,
                                            "--load-file", load_file, *flags))
            return Site(edge, load_file)

        yield start


@pytest.fixture
def start_cache(start_site):
    def start(*flags):
        edge = start_site("--caching", "always", *flags).edge
        edge.settle()
        return edge

    return start


@pytest.fixture
def memcached(tmp_path):
    port = free_port()
    command = [unpacked("usr/bin/memcached"), "--listen", "127.0.0.1", "--port", port, "--user", "root"]
    with Server(command, port, tmp_path / "memcached.log") as server:
        yield server
