import pytest

from testbed.tests.labs import Workplace


@pytest.fixture
def place():
    workplace = Workplace()
    yield workplace
    workplace.close()
