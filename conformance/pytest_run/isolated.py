"""Runs the suite under a pytest that nothing of the user's can change."""

from __future__ import annotations

import contextlib
import io
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest

from ahbcert.conformance.plugin import SUITE
from ahbcert.conformance.pytest_run.hooks import Controlling
from ahbcert.conformance.run.controller import Controller


class _Isolated(Controlling):
    __name__ = "ahbcert-run"
    trouble = ""

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        # A finding is a plain text. Anything with a traceback is an exception of our own.
        entries = getattr(getattr(report.longrepr, "reprtraceback", None), "reprentries", ())
        if report.failed and (report.when != "call" or any(entry.style != "value" for entry in entries)):
            self.trouble = self.trouble or f"{report.nodeid}: {report.longreprtext}"


@contextlib.contextmanager
def _environment(**changes: str) -> Iterator[None]:
    """A user's `PYTEST_ADDOPTS` or plugins could deselect items in silence."""
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def run_suite(controller: Controller, workers: int) -> tuple[bool, str]:
    """Whether it was interrupted, and the report of an error of ahbcert's own."""
    plugin, output = _Isolated(controller), io.StringIO()
    with tempfile.TemporaryDirectory(prefix="ahbcert-", ignore_cleanup_errors=True) as scratch:
        (Path(scratch) / "pytest.ini").write_text("[pytest]\n")
        arguments = [
            *("--pyargs", SUITE, f"--config-file={Path(scratch) / 'pytest.ini'}", "--noconftest"),
            *("-p", f"{SUITE}.plugin", "-p", "no:cacheprovider", "-p", "no:faulthandler", "-p", "no:logging"),
            *("-p", "no:warnings", "--assert=plain", "--capture=no", "--tb=short", "--no-summary", "--quiet"),
            *(("-p", "xdist.plugin", f"-n={workers}", f"--basetemp={scratch}/workers") if workers else ()),
        ]
        environment = _environment(
            PYTEST_ADDOPTS="",
            PYTEST_PLUGINS="",
            PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
            HYPOTHESIS_STORAGE_DIRECTORY=scratch,
        )
        with environment, contextlib.redirect_stdout(output):
            status = pytest.main(arguments, plugins=[plugin])
    is_regular = status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.INTERRUPTED)
    return status == pytest.ExitCode.INTERRUPTED, plugin.trouble if is_regular else output.getvalue()[-4000:]
