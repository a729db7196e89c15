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
    """Makes empty databases."""
    boards = []

    def make():
        boards.append(Board(cluster, f"board{next(NUMBERS)}", tmp_path))
        return boards[-1]

    yield make
    for board in boards:
        board.cleanup.close()


@pytest.fixture
def board(new_board):
    return new_board().load().serve()
