"""A Hypothesis state machine that draws what the parties do next about a location.

Each example takes a fresh location. At every step the machine draws a move, has a driver make it, and checks the
model's invariants. A driver either sends the move to the system and holds the answer against the model, or asks the
model alone.

Locations are scarce, since an agreed request changes one for good. So the machine does not take the drawn move
blindly. From the drawn place in the list on, it takes the first move that is new after the last two changes, and it
prefers one whose answer depends on those changes.
"""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, Protocol

from ahbcert.rulebook.processes.definitions import Processes
from ahbcert.strategies.scenarios.derive import moves_of
from ahbcert.strategies.scenarios.dry_run import DryRun, forecast_of
from ahbcert.strategies.scenarios.partners import Partners, Step
from ahbcert.strategies.scenarios.script import Move, Site
from ahbcert.strategies.scenarios.text import read_move

_PLACES = 64
_EXAMPLES_A_LOCATION = 2
"""How many examples are run per location. An example in which Hypothesis has switched requests off uses none."""


class Driver(Protocol):
    """Makes the moves about one location."""

    @property
    def partners(self) -> Partners: ...

    def take(self, step: Step) -> bool:
        """Takes the step. Returns False if nothing more may be sent about this location."""


class _Option(NamedTuple):
    step: Step
    event: Hashable
    """The use case, the sender's part and what the model permits. Steps with the same event are taken to be alike."""
    may_change: bool


def random_moves(processes: Processes, role: str, requests: Sequence[str]) -> list[Move]:
    """Returns the moves that send one of these requests, or a reply."""
    moves = [
        *moves_of(processes, role),
        *(read_move(line, processes) for line in processes.prepared[role].random_moves),
    ]
    # What is rejected whatever the state of the location has its derived scenario.
    stateful = (one for one in moves if not {"location", "refers"} & one.values.keys())
    return [one for one in stateful if one.key in requests or one.key in processes.replies]


def _options(partners: Partners, moves: Sequence[Move]) -> Iterator[_Option]:
    """Yields the moves that can be made now, and to which the model permits just one result."""
    for move in moves:
        step = partners.next_step([move])
        if step is None or step.moves != (move,):
            continue
        if move.key in partners.processes.replies:
            yield _Option(step, (move.key, bool(move.values)), True)
        elif (forecast := forecast_of(partners.model, step.messages[0], step.clock)).forced:
            yield _Option(step, (move.key, move.values.get("sender"), forecast.results), forecast.may_agree)


def can_start(site: Site, moves: Sequence[Move]) -> bool:
    """Whether the location's master data leave just one permitted result for at least one of the moves."""
    return next(_options(DryRun(site).partners, moves), None) is not None


def explore(drivers: Sequence[Driver], moves: Sequence[Move], *, length: int, seed: int) -> None:
    """Makes up to `length` moves with each driver."""
    # Every run imports this module, and one with cached cases starts faster without Hypothesis.
    from hypothesis import seed as seeded
    from hypothesis import strategies as st
    from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

    from ahbcert.strategies.random.pinned import pinned_settings

    tried: set[Hashable] = set()
    unused = list(drivers)

    class Market(RuleBasedStateMachine):
        def __init__(self) -> None:
            super().__init__()
            self.driver: Driver | None = None
            self.is_over = False
            self.made = 0
            self.changes: list[Hashable] = []
            """The events that may have changed the location."""
            self.at_first: set[tuple[str, Hashable]] = set()
            """Pairs of a move's text and the `event` that the move has on the untouched location."""

        def _take(self, driver: Driver, step: Step) -> None:
            self.made += 1
            self.is_over = not driver.take(step)

        def _move(self, driver: Driver, place: int, *, replies: bool, changes: bool = True) -> bool:
            """Makes the move that shows most that is new, searching from the drawn index on. Returns False if none is
            possible.
            """

            def contexts(option: _Option) -> list[Hashable]:
                return [(*self.changes[-back:], option.event) for back in (1, 2)]

            def score(option: _Option) -> int:
                news = sum(one not in tried for one in contexts(option))
                depends_on_changes = (option.step.moves[0].text, option.event) not in self.at_first
                return 2 * news * (1 + depends_on_changes) + (option.may_change == (changes or not self.changes))

            fitting = [one for one in moves if (one.key in driver.partners.processes.replies) == replies]
            at = place * len(fitting) // _PLACES
            best = max(_options(driver.partners, [*fitting[at:], *fitting[:at]]), key=score, default=None)
            if best is not None:
                tried.update(contexts(best))
                self.changes += [best.event] * best.may_change
                self._take(driver, best.step)
            return best is not None

        @rule(place=st.sampled_from(range(_PLACES)), changes=st.booleans(), meanwhile=st.sampled_from(range(4)))
        def a_party_sends_a_request(self, place: int, changes: bool, meanwhile: int) -> None:
            if self.driver is None and unused:
                self.driver = unused.pop(0)
                self.at_first = {(one.step.moves[0].text, one.event) for one in _options(self.driver.partners, moves)}
            if self.driver is None or self.is_over or self.made >= length:
                return
            if not self.driver.partners.open_questions:
                self.is_over = not self._move(self.driver, place, replies=False, changes=changes) or self.is_over
            elif meanwhile < 3 or not self._move(self.driver, place, replies=False, changes=False):
                self.a_party_replies(place)

        @rule(place=st.sampled_from(range(_PLACES)))
        def a_party_replies(self, place: int) -> None:
            driver = self.driver
            is_asked = driver is not None and not self.is_over and driver.partners.open_questions
            if driver and is_asked and not self._move(driver, place, replies=True):
                self._agree(driver)

        def _agree(self, driver: Driver) -> None:
            if step := driver.partners.next_step([]):
                self._take(driver, step)
            else:
                self.is_over = True

        # A driver reports a system that breaks an invariant, and stops. So a failure here is a fault of the model.
        @invariant()
        def no_day_has_two_suppliers(self) -> None:
            if self.driver is not None and not self.is_over:
                assert self.driver.partners.location.shared_day() is None

        @invariant()
        def only_a_request_that_waits_for_a_reply_is_unanswered(self) -> None:
            if self.driver is not None and not self.is_over:
                assert all(one.answer or one.is_waiting for one in self.driver.partners.model.transactions)

        def teardown(self) -> None:
            while self.driver and not self.is_over:
                self._agree(self.driver)

    seeds = itertools.count(seed)
    while unused:
        settings = pinned_settings(_EXAMPLES_A_LOCATION * len(unused), 3 * length)
        run_state_machine_as_test(seeded(next(seeds))(Market), settings=settings)


def drawn_sequences(sites: Sequence[Site], moves: Sequence[Move], *, length: int, seed: int) -> list[tuple[Move, ...]]:
    """Draws a sequence for each site against the model alone, for a system that answers late."""
    dry_runs = [DryRun(site) for site in sites]
    explore(dry_runs, moves, length=length, seed=seed)
    return [tuple(move for step in one.steps for move in step.moves) for one in dry_runs]
