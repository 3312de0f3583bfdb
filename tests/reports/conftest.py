import shutil

import pytest
from certifying import STATUS, certified


@pytest.fixture(scope="session")
def stored_run(tmp_path_factory):
    """A run against a system that accepts everything. Tests that change it take `run`."""
    folder = tmp_path_factory.mktemp("reports") / "run"
    certified(folder, STATUS, "FV2610/ORDERS/17115", adapter="python:fake_systems:accepts_all", profile="quick")
    return folder


@pytest.fixture
def run(stored_run, tmp_path):
    return shutil.copytree(stored_run, tmp_path / "run")
