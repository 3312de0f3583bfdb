"""Starts the pytest session of `ahbcert certify`.

It ignores the user's pytest configuration, variables and plugins, since they could deselect tests in silence.
"""

from __future__ import annotations

import contextlib
import io
import os
import tempfile
from pathlib import Path

import pytest

from ahbcert.conformance.pytest_run.hooks import Controlling
from ahbcert.conformance.pytest_run.suite_folder import SUITE
from ahbcert.conformance.run.controller import Controller

_MOST_WORKERS = 8
_USE_CASES_PER_WORKER = 4
_ENVIRONMENT = {"PYTEST_ADDOPTS": "", "PYTEST_PLUGINS": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}


class _Isolated(Controlling):
    """Also keeps the first error in ahbcert itself, since the session's own output is not shown."""

    __name__ = "ahbcert-run"
    is_silent = True
    own_error = ""

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        # A test reports a finding as plain text. A failure with a traceback is therefore an exception in ahbcert.
        entries = getattr(getattr(report.longrepr, "reprtraceback", None), "reprentries", ())
        if report.failed and (report.when != "call" or any(entry.style != "value" for entry in entries)):
            self.own_error = self.own_error or f"{report.nodeid}: {report.longreprtext}"


def _workers(controller: Controller) -> int:
    """Returns the number of workers.

    Without `-n`, only the systems that come with ahbcert get any, since another system may not bear parallel calls.
    """
    use_cases = len(controller.scope.use_cases)
    if controller.is_central:
        return 0
    if controller.workers is not None:
        return min(controller.workers, use_cases)
    is_ours = controller.settings.adapter.partition("?")[0] in ("reference", "makotest", "pydifact")
    workers = min(os.cpu_count() or 1, _MOST_WORKERS, use_cases // _USE_CASES_PER_WORKER)
    return workers if is_ours and workers > 1 else 0


def run_suite(controller: Controller) -> tuple[bool, str]:
    """Runs all tests. Returns whether the run was interrupted, and the report of any error in ahbcert itself."""
    workers = _workers(controller)
    plugin, output = _Isolated(controller), io.StringIO()
    with tempfile.TemporaryDirectory(prefix="ahbcert-", ignore_cleanup_errors=True) as scratch:
        (Path(scratch) / "pytest.ini").write_text("[pytest]\n")
        arguments = [
            *("--pyargs", SUITE, f"--config-file={Path(scratch) / 'pytest.ini'}", "--noconftest"),
            *("-p", f"{SUITE}.plugin", "-p", "no:cacheprovider", "-p", "no:faulthandler", "-p", "no:logging"),
            *("-p", "no:unraisableexception", "-p", "no:threadexception"),  # the first collects all garbage ten times
            *("-p", "no:warnings", "--assert=plain", "--capture=no", "--tb=short", "--no-summary", "--quiet"),
            *(("-p", "xdist.plugin", f"-n={workers}", f"--basetemp={scratch}/workers") if workers else ()),
        ]
        with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(output):
            for name, value in (_ENVIRONMENT | {"HYPOTHESIS_STORAGE_DIRECTORY": scratch}).items():
                patch.setenv(name, value)
            status = pytest.main(arguments, plugins=[plugin])
    is_regular = status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.INTERRUPTED)
    return status == pytest.ExitCode.INTERRUPTED, plugin.own_error if is_regular else output.getvalue()[-4000:]
