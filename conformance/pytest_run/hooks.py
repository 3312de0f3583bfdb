"""Defines the pytest plugin for each part that a process can play in a run."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
import pytest

from ahbcert.conformance.config.options import settings_of_a_new_run, values_from_pytest
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.baseline import Baseline
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.plan.cases import Scope
from ahbcert.conformance.pytest_run.suite_folder import is_suite
from ahbcert.conformance.run.batch import Batch, Result
from ahbcert.conformance.run.controller import INTERRUPTED, Controller
from ahbcert.conformance.run.finish import Ending
from ahbcert.conformance.run.resume import how_to_go_on
from ahbcert.conformance.run.setup import scope_of
from ahbcert.conformance.run.worker import Worker
from ahbcert.conformance.suite import Suite
from ahbcert.edifact.memory import collect_seldom
from ahbcert.reports.record.encoding import decode, encode
from ahbcert.reports.record.folder import RunFolder, line_of
from ahbcert.reports.record.run import System
from ahbcert.reports.views.terminal import as_text, heading, summary
from ahbcert.reports.views.translation import ENGLISH
from ahbcert.rulebook.catalog import Catalog, default_catalog, use_catalog
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.selection import select

_OPTION = re.compile(
    r"`[^`]*`|(?<![^\s(])--(adapter|system|baseline|update-baseline|fail-random|profile|date|role|unsupported"
    r"|format-only|timeout|wait|out|config)(?![\w-])"
)
"""Matches an option of `certify` that pytest has with a prefix, or a whole command in backticks, which stays."""


def _with_pytest_options(advice: str) -> str:
    def prefixed(match: re.Match[str]) -> str:
        return f"--ahbcert-{match[1].replace('system', 'adapter')}" if match[1] else match[0]

    return _OPTION.sub(prefixed, advice)


class Orders(msgspec.Struct):
    """Holds all that a worker in another process needs to know about the run."""

    settings: Settings
    scope: Scope
    system: System
    baseline: Baseline
    is_silent: bool
    catalog: Catalog | None = None
    """It is None for a worker on another machine, which has paths of its own."""


class Collecting:
    """Collects the suite's tests.

    It is used directly only for `--collect-only`, and is the base of the other plugins.
    """

    is_silent = False
    """Whether the results of the tests are shown to nobody."""

    def __init__(self, scope: Scope, result_of: Callable[[str], Result], baseline: Baseline) -> None:
        self._scope, self._result_of, self._baseline = scope, result_of, baseline
        self._by_as4: RunFolder | None = None
        self._words = ENGLISH

    @pytest.hookimpl(tryfirst=True)
    def pytest_collect_directory(self, path: Path, parent: pytest.Collector) -> Suite | None:
        if not is_suite(path):
            return None
        return Suite.from_parent(
            parent,
            path=path,
            scope=self._scope,
            result_of=self._result_of,
            baseline=self._baseline,
            by_as4=self._by_as4,
            words=self._words,
            is_silent=self.is_silent,
        )


class Working(Collecting):
    """Runs use cases in a worker of pytest-xdist, and sends their journal entries to the controller."""

    def __init__(self, given: dict[str, Any]) -> None:
        collect_seldom()
        orders, journal = decode(given["ahbcert_orders"], Orders), given["ahbcert_journal"]
        use_catalog(orders.catalog or default_catalog())
        self._worker = Worker(orders.settings)

        def result_of(use_case: str) -> Result:
            batch = Batch([use_case], orders.scope, orders.system, lambda entry: journal.send(line_of(entry)))
            return self._worker.result_of(use_case, batch)

        super().__init__(orders.scope, result_of, orders.baseline)
        self._words, self.is_silent = orders.settings.words, orders.is_silent

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self._worker.close()


class Controlling(Collecting):
    """Runs use cases in the controller's process, or hands them to workers if there are any."""

    def __init__(self, controller: Controller, gate: Gating | None = None) -> None:
        baseline = gate.baseline if gate else Baseline()
        super().__init__(controller.scope, controller.result_of, baseline)
        system = controller.folder.run.system
        self._orders = Orders(controller.settings, controller.scope, system, baseline, self.is_silent)
        self._by_as4 = controller.folder if controller.folder.run.system.transport else None
        self.controller, self._words = controller, controller.words

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        journal = node.gateway.newchannel()
        journal.setcallback(self.controller.note_line)
        self.controller.worker.close()  # each process opens its own adapter
        self._orders.catalog = default_catalog() if node.gateway.spec.popen else None
        node.workerinput.update(ahbcert_orders=encode(self._orders), ahbcert_journal=journal)

    @pytest.hookimpl(optionalhook=True, tryfirst=True)
    def pytest_xdist_make_scheduler(self, config: pytest.Config, log: Any) -> Any:
        """Sends all tests of a use case to one worker, since they share its exchanges."""
        from xdist.scheduler import LoadScopeScheduling

        return LoadScopeScheduling(config, log)


class Reporting(Controlling):
    """Also finishes the run and prints its result, for a session that the user started with `pytest`."""

    def __init__(self, controller: Controller, gate: Gating | None, *, is_kept: bool) -> None:
        super().__init__(controller, gate)
        self._is_kept, self._is_refused = is_kept, False
        self._gate = gate
        self._ending: Ending | None = None

    def pytest_report_header(self) -> list[str]:
        words, sheets = self.controller.words, self.controller.settings.sheet_account
        return [*heading(self.controller.folder.run, words), *(as_text(words.say(line)) for line in sheets)]

    def pytest_report_collectionfinish(self) -> list[str]:
        try:
            return self.controller.warning().splitlines()
        except UsageError as error:
            self._is_refused = True
            raise pytest.UsageError(_with_pytest_options(str(error))) from None

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if self._is_refused:
            return
        is_cut = exitstatus == pytest.ExitCode.INTERRUPTED or session.shouldfail
        self._ending = self.controller.finish(self._gate, INTERRUPTED if is_cut else "")
        if exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            session.exitstatus = self._ending.status or exitstatus

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._ending is not None:
            terminalreporter.section("ahbcert")
            folder = self.controller.folder.path if self._is_kept else None
            certificate, words = self._ending.certificate, self._ending.words
            for line in (*summary(certificate, folder, words), *self._ending.gate_lines):
                terminalreporter.line(_with_pytest_options(line))
            if self._is_kept:
                named = terminalreporter.config.getoption("--ahbcert-config")
                options = [*(("--config", named) if named else ()), *(self._gate.options if self._gate else ())]
                for line in how_to_go_on(certificate, self.controller.folder, options):
                    terminalreporter.line(as_text(words.say(line)))

    def pytest_unconfigure(self) -> None:
        self.controller.close()
        if not self._is_kept:
            shutil.rmtree(self.controller.folder.path, ignore_errors=True)


def start(config: pytest.Config, given: dict[str, Any]) -> Collecting:
    """Returns the plugin for this process. `given` holds the `--ahbcert-*` options, without that prefix."""
    if hasattr(config, "workerinput"):
        return Working(config.workerinput)
    scratch = None
    try:
        values = values_from_pytest(given)
        gate, out = Gating.asked_for(values), values.get("out")
        settings = settings_of_a_new_run(values, "--ahbcert-adapter")
        settings = gate.pinned(settings, values) if gate else settings
        if config.option.collectonly:
            scope = scope_of(select(settings.selections, settings.day), settings, settings.view)
            return Collecting(scope, lambda _: (None, []), Baseline())
        scratch = None if out else Path(tempfile.mkdtemp(prefix="ahbcert-"))
        controller = Controller(settings, out or scratch or Path())
    except UsageError as error:
        if scratch is not None:
            shutil.rmtree(scratch)
        raise pytest.UsageError(_with_pytest_options(str(error))) from None
    if gate:
        gate.run_is_kept = out is not None
    if controller.is_central:
        config.option.dist, config.option.tx = "no", []  # one batch has no work for a second process
    return Reporting(controller, gate, is_kept=out is not None)
