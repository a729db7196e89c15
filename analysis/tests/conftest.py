import pytest

from analysis.tests.results_folder import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "demo")
