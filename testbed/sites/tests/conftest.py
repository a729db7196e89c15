import itertools

import pytest

from support.tests.servers import Cluster
from testbed.sites.tests.board import Board

NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def cluster():
    with Cluster(log_statement="all", autovacuum="off") as started:
        yield started


@pytest.fixture
def new_board(cluster, tmp_path):
    """Makes databases: empty ones, or copies of a template."""
    boards = []

    def make(**options):
        boards.append(Board(cluster, f"board{next(NUMBERS)}", tmp_path, **options))
        return boards[-1]

    yield make
    for board in boards:
        board.cleanup.close()


@pytest.fixture
def board(new_board):
    return new_board().load().serve()
