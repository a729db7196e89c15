import pytest

from content_aware.local import LocalEdge
from support.tests.servers import Cluster


@pytest.fixture(scope="module")
def local():
    with Cluster() as local:
        yield local


@pytest.fixture
def start_aware(start_edge, local):
    def start(*flags, dsn=local.dsn()):
        given = ("--local-db", dsn) if dsn else ()
        return LocalEdge(start_edge("--mode", "content-aware", *given, *flags), local)

    return start


@pytest.fixture
def aware(start_aware):
    return start_aware()
