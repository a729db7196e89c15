"""Here edges report their writes, and the database allows no logical decoding."""
import pytest

from deployment import OriginService, make_cluster


@pytest.fixture(scope="module")
def cluster():
    with make_cluster(wal_level="replica") as cluster:
        cluster.sql("alter role cbc noreplication")
        yield cluster


@pytest.fixture(scope="module")
def origin(cluster):
    with OriginService(cluster, "--changes", "templates") as origin:
        yield origin


@pytest.fixture
def declare(tmp_path):
    """Writes a templates file, and returns its path."""
    def write(text):
        path = tmp_path / "templates.toml"
        path.write_text("format = 1\n" + text)
        return path

    return write
