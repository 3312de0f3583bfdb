import os
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from ahbcert.conformance.cli import main
from ahbcert.edifact.memory import collect_seldom
from ahbcert.rulebook.catalog import Catalog, default_catalog, use_catalog

settings.register_profile("ahbcert", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("ahbcert")
# Tests that name no date run on today's, and have to pass after the newest format version has ended too.
os.environ["AHBCERT_IN_FORCE_UNTIL"] = "2031-12-31"
use_catalog(Catalog.from_environment())
collect_seldom()


def pytest_configure(config):
    """Gives the tests, and the processes that they start, a cache folder that is not the user's."""
    folder = tempfile.TemporaryDirectory(prefix="ahbcert-cache-")
    os.environ["AHBCERT_CACHE_DIR"] = folder.name
    os.environ.pop("AHBCERT_NO_CACHE", None)
    config.add_cleanup(folder.cleanup)


def pytest_collection_modifyitems(config, items):
    for marker in ("sweep", "differential", "phase4"):
        if marker not in config.option.markexpr:
            config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker(marker)])
            items[:] = [item for item in items if not item.get_closest_marker(marker)]


@pytest.fixture(autouse=True)
def _same_catalog_afterwards():
    catalog = default_catalog()
    yield
    use_catalog(catalog)


@pytest.fixture(scope="session")
def reference_dir():
    folder = os.environ.get("AHBCERT_REFERENCE_DIR")
    if not folder:
        pytest.skip("needs BDEW's tables and the samples; set AHBCERT_REFERENCE_DIR")
    return Path(folder).resolve()


@pytest.fixture
def ahbcert(tmp_path):
    """Runs the command line as its own process, in an empty folder."""

    def run(*arguments, cwd=tmp_path, env=None, stdin=None, timeout=600):
        return subprocess.run(
            [sys.executable, "-P", "-m", "ahbcert.conformance.cli", *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, "PYTHONUTF8": "1", **(env or {})},
            input=stdin,
            capture_output=True,
            encoding="utf-8",
            timeout=timeout,
        )

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder. It returns the exit status and all the output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("AHBCERT_CONFIG", raising=False)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def pauses(monkeypatch):
    """Lets the pauses of an outage pass at once on a clock of their own, and lists them.

    It suits only a system that answers at once, since the other channel compares that clock with the real one.
    """
    slept = []
    clock = SimpleNamespace(monotonic=lambda: sum(slept), sleep=slept.append)
    monkeypatch.setattr("ahbcert.conformance.exchange.outage.time", clock)
    return slept
