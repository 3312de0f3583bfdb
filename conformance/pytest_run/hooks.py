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
from ahbcert.conformance.config.settings import Settings, scope_of
from ahbcert.conformance.gate.baseline import Index
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.plan.cases import Scope
from ahbcert.conformance.plugin import is_suite
from ahbcert.conformance.run.controller import Controller, Orders
from ahbcert.conformance.run.worker import Result, Worker
from ahbcert.conformance.suite import Suite
from ahbcert.edifact.memory import collect_seldom
from ahbcert.reports.record.certificate import EXIT_STATUS, Certificate
from ahbcert.reports.record.folder import line_of
from ahbcert.reports.views.terminal import heading, summary
from ahbcert.rulebook.catalog import select
from ahbcert.rulebook.errors import UsageError


class Collecting:
    def __init__(self, scope: Scope, result_of: Callable[[str], Result], settings: Settings) -> None:
        self._scope, self._result_of, self._known = scope, result_of, Index(settings.known, settings.baseline_format)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collect_directory(self, path: Path, parent: pytest.Collector) -> Suite | None:
        if not is_suite(path):
            return None
        return Suite.from_parent(parent, path=path, scope=self._scope, result_of=self._result_of, known=self._known)


class Working(Collecting):
    def __init__(self, given: dict[str, Any]) -> None:
        collect_seldom()
        orders, channel = msgspec.json.decode(given["ahbcert_orders"], type=Orders), given["ahbcert_journal"]
        self._worker = Worker(
            orders.scope, orders.system, orders.settings.load_adapter, lambda entry: channel.send(line_of(entry))
        )
        super().__init__(orders.scope, self._worker.result_of, orders.settings)

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self._worker.close()


class Controlling(Collecting):
    """All that `ahbcert certify` needs of pytest."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(controller.scope, controller.result_of, controller.settings)
        self.controller = controller

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        channel = node.gateway.newchannel()
        channel.setcallback(self.controller.write)
        node.workerinput.update(ahbcert_orders=self.controller.orders(), ahbcert_journal=channel)

    @pytest.hookimpl(optionalhook=True, tryfirst=True)
    def pytest_xdist_make_scheduler(self, config: pytest.Config, log: Any) -> Any:
        """The items of a use case share its exchanges, so they go to one worker."""
        from xdist.scheduler import LoadScopeScheduling

        return LoadScopeScheduling(config, log)


class Reporting(Controlling):
    """A run that the user started from pytest."""

    def __init__(self, controller: Controller, gating: Gating | None, *, is_kept: bool) -> None:
        super().__init__(controller)
        self._is_kept, self._is_refused = is_kept, False
        self._certificate: Certificate | None = None
        self._gating, self._said_of_the_gate = gating, list[str]()

    def pytest_report_header(self) -> list[str]:
        return heading(self.controller.folder.run)

    def pytest_report_collectionfinish(self) -> list[str]:
        try:
            return [self.controller.notice()] if self.controller.is_central else []
        except UsageError as error:
            self._is_refused = True
            raise pytest.UsageError(str(error)) from None

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if self._is_refused:
            return
        is_cut = exitstatus == pytest.ExitCode.INTERRUPTED or session.shouldfail
        self._certificate = self.controller.finish("the run was interrupted" if is_cut else "")
        status = EXIT_STATUS[self._certificate.verdict]
        if self._gating is not None:
            status, self._said_of_the_gate, _ = self._gating.conclude(self._certificate, self.controller.folder)
        if exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
            session.exitstatus = status or exitstatus

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._certificate is not None:
            terminalreporter.section("ahbcert")
            folder = self.controller.folder.path if self._is_kept else None
            for line in (*summary(self._certificate, folder), *self._said_of_the_gate):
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
            return Collecting(scope, lambda _: (None, []), settings)
        scratch = None if out else Path(tempfile.mkdtemp(prefix="ahbcert-"))
        controller = Controller(settings, out or scratch or Path())
    except UsageError as error:
        if scratch is not None:
            shutil.rmtree(scratch)
        raise pytest.UsageError(str(error)) from None
    if controller.is_central:
        config.option.dist, config.option.tx = "no", []
    return Reporting(controller, gating, is_kept=out is not None)
