"""Where cases meet the system: plans a use case, exchanges its cases, and judges them."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from ahbcert.adapters.interface import Adapter
from ahbcert.conformance.exchange.channel import Exchanger, SystemDownError
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.dialogue.conduct import play_all, shorter_plays
from ahbcert.conformance.plan.cases import Plan, Scope, plan_for
from ahbcert.conformance.run.shrink import BUDGET, shrink
from ahbcert.reports.record.journal import Account, CaseRecord, Entry, Exchange, Sent, Stop, System
from ahbcert.rulebook.errors import UsageError

Result = tuple[Account | None, list[Judged]]


class Worker:
    """Each process of a run has one. `note` takes entries to the journal, wherever that is."""

    def __init__(self, scope: Scope, system: System, adapter: Callable[[], Adapter], note: Callable[[Entry], None]):
        self.scope, self.system = scope, system
        self.stopped = ""
        """Why nothing more is sent."""
        self.tell: Callable[[str], None] = lambda _text: None
        """Shows the user what happens meanwhile."""
        self._load_adapter, self._note = adapter, note
        self._adapter: Adapter | None = None
        self._exchanger: Exchanger | None = None
        self._entries: list[Entry] | None = None

    @property
    def exchanger(self) -> Exchanger:
        if self._exchanger is None:
            self._adapter = self._load_adapter()
            description = self._adapter.describe()
            self._adapter.open()
            self._exchanger = Exchanger(
                self._adapter,
                description,
                self.note,
                wait_is_agreed=self.system.wait_is_agreed,
                patience=self.system.patience,
                tell=lambda text: self.tell(text),
            )
        return self._exchanger

    def note(self, entry: Entry) -> None:
        self._note(entry)
        if self._entries is not None:
            self._entries.append(entry)

    def stop(self, reason: str) -> None:
        self.stopped = reason
        self._note(Stop(reason=reason))

    def result_of(self, use_case: str) -> Result:
        if self.stopped:
            return None, []
        plan = plan_for(use_case, self.scope)
        entries: list[Entry] = []
        self._entries = entries
        self.note(plan.account)
        try:
            self.exchange(plan.cases)
            result, exchanged = judge_use_case(entries, self.system), len(entries)
            self.shrink(plan, result[1])
            self.exchange(shorter_plays(result[1]))
            if len(entries) == exchanged:
                return result
        except (SystemDownError, UsageError) as error:
            self.stop(str(error))
        finally:
            self._entries = None
        return judge_use_case(entries, self.system)

    def exchange(self, cases: list[CaseRecord], earlier: Mapping[str, Sent | Exchange] | None = None) -> None:
        for _ in self.exchanger.exchange([case for case in cases if case.turn is None], earlier):
            pass
        play_all([case for case in cases if case.turn], self.exchanger, self.system, earlier or {})

    def shrink(self, plan: Plan, judged: list[Judged]) -> None:
        shrink(plan, judged, self.exchanger, self.system, BUDGET[self.scope.profile])

    def close(self) -> None:
        if self._adapter is not None:
            self._adapter.close()
        self._adapter = self._exchanger = None
