"""A run within a pytest session. Workers send each entry of the journal to the controller as it happens."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import msgspec
import pytest

from ahbcert.conformance.cli import certify
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.baseline import Baseline
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.plan.cases import Scope
from ahbcert.conformance.plugin import is_suite
from ahbcert.conformance.run.batch import Batch, Result
from ahbcert.conformance.run.controller import Controller
from ahbcert.conformance.run.finish import Ending
from ahbcert.conformance.run.setup import scope_of
from ahbcert.conformance.run.worker import Worker
from ahbcert.conformance.suite import Suite
from ahbcert.edifact.memory import collect_seldom
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.encoding import decode, encode
from ahbcert.reports.record.folder import line_of
from ahbcert.reports.record.journal import System
from ahbcert.reports.views.terminal import heading, summary
from ahbcert.rulebook.catalog import select
from ahbcert.rulebook.errors import UsageError


class Orders(msgspec.Struct):
    """Holds all that a worker in another process needs to know about the run."""

    settings: Settings
    scope: Scope
    system: System
    baseline: Baseline


class Collecting:
    def __init__(self, scope: Scope, result_of: Callable[[str], Result], baseline: Baseline) -> None:
        self._scope, self._result_of, self._baseline = scope, result_of, baseline

    @pytest.hookimpl(tryfirst=True)
    def pytest_collect_directory(self, path: Path, parent: pytest.Collector) -> Suite | None:
        if not is_suite(path):
            return None
        return Suite.from_parent(
            parent, path=path, scope=self._scope, result_of=self._result_of, baseline=self._baseline
        )


class Working(Collecting):
    def __init__(self, given: dict[str, Any]) -> None:
        collect_seldom()
        orders, channel = decode(given["ahbcert_orders"], Orders), given["ahbcert_journal"]
        self._worker = Worker(orders.settings)

        def result_of(use_case: str) -> Result:
            batch = Batch([use_case], orders.scope, orders.system, lambda entry: channel.send(line_of(entry)))
            return self._worker.result_of(use_case, batch)

        super().__init__(orders.scope, result_of, orders.baseline)

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self._worker.close()


class Controlling(Collecting):
    """All that `ahbcert certify` needs of pytest."""

    def __init__(self, controller: Controller, gating: Gating | None = None) -> None:
        baseline = gating.baseline if gating else Baseline()
        super().__init__(controller.scope, controller.result_of, baseline)
        self._orders = Orders(controller.settings, controller.scope, controller.folder.run.system, baseline)
        self.controller = controller

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        channel = node.gateway.newchannel()
        channel.setcallback(self.controller.note_line)
        self.controller.worker.close()  # each process opens its own adapter
        node.workerinput.update(ahbcert_orders=encode(self._orders), ahbcert_journal=channel)

    @pytest.hookimpl(optionalhook=True, tryfirst=True)
    def pytest_xdist_make_scheduler(self, config: pytest.Config, log: Any) -> Any:
        """The items of a use case share its exchanges, so they go to one worker."""
        from xdist.scheduler import LoadScopeScheduling

        return LoadScopeScheduling(config, log)


class Reporting(Controlling):
    """A run that the user started from pytest."""

    def __init__(self, controller: Controller, gating: Gating | None, *, is_kept: bool) -> None:
        super().__init__(controller, gating)
        self._is_kept, self._is_refused = is_kept, False
        self._gating = gating
        self._ending: Ending | None = None

    def pytest_report_header(self) -> list[str]:
        return heading(self.controller.folder.run)

    def pytest_report_collectionfinish(self) -> list[str]:
        try:
            return self.controller.warning().splitlines()
        except UsageError as error:
            self._is_refused = True
            raise pytest.UsageError(str(error)) from None

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if self._is_refused:
            return
        is_cut = exitstatus == pytest.ExitCode.INTERRUPTED or session.shouldfail
        self._ending = self.controller.finish(self._gating, Phrase("the run was interrupted") if is_cut else "")
        if exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            session.exitstatus = self._ending.status or exitstatus

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._ending is not None:
            terminalreporter.section("ahbcert")
            folder = self.controller.folder.path if self._is_kept else None
            for line in (*summary(self._ending.certificate, folder), *self._ending.gate_lines):
                terminalreporter.line(line)

    def pytest_unconfigure(self) -> None:
        self.controller.close()
        if not self._is_kept:
            shutil.rmtree(self.controller.folder.path, ignore_errors=True)


def _settings_from(given: dict[str, Any]) -> tuple[Settings, Gating | None, Path | None]:
    """Read by the parser of `ahbcert certify`, so that an option means the same in both."""
    selections = [part for text in given.pop("select", ()) for part in text.split(",") if part.strip()]
    arguments = [
        *(f"--unsupported={text}" for text in given.pop("unsupported", ())),
        *(f"--{name}" if value is True else f"--{name}={value}" for name, value in given.items()),
        "--",
        *selections,
    ]
    try:
        values = certify.command.make_context("pytest", arguments).params
    except click.UsageError as error:
        raise UsageError(error.format_message().replace("'--", "'--ahbcert-")) from None
    gating = Gating.asked_for(values)
    return certify.settings_of_a_new_run(values, gating, "--ahbcert-adapter"), gating, values["out"]


def start(config: pytest.Config, given: dict[str, Any]) -> Collecting:
    if hasattr(config, "workerinput"):
        return Working(config.workerinput)
    scratch = None
    try:
        settings, gating, out = _settings_from(given)
        if config.option.collectonly:
            scope = scope_of(select(settings.selections, settings.day), settings, settings.view)
            return Collecting(scope, lambda _: (None, []), Baseline())
        scratch = None if out else Path(tempfile.mkdtemp(prefix="ahbcert-"))
        controller = Controller(settings, out or scratch or Path())
    except UsageError as error:
        if scratch is not None:
            shutil.rmtree(scratch)
        raise pytest.UsageError(str(error)) from None
    if controller.is_central:
        config.option.dist, config.option.tx = "no", []
    return Reporting(controller, gating, is_kept=out is not None)
