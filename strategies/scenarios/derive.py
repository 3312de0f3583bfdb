"""Derives scenarios from the decision trees, by a breadth-first search over the rulebook's moves.

The search plays every short sequence of moves on every prepared location, against the model alone. It keeps the
shortest sequence that shows something new: a code that is the only permitted answer, a branch of a step, a message that
the system has to send, or a result that the system can only give if it remembers an earlier request.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from datetime import date
from functools import cache

from ahbcert.rulebook.processes.definitions import Processes
from ahbcert.strategies.scenarios.dry_run import ASKS, DryRun, Forecast, forecast_of
from ahbcert.strategies.scenarios.market import Market
from ahbcert.strategies.scenarios.script import Move, Scenario, Site
from ahbcert.strategies.scenarios.text import read_move, read_scenarios, slug
from ahbcert.strategies.world import Parties

_LONGEST = 3
_Moves = tuple[Move, ...]


@cache
def moves_of(processes: Processes, role: str) -> list[Move]:
    """Returns the moves from which the search builds its sequences."""
    prepared = processes.prepared[role]
    return [read_move(line, processes) for line in (*prepared.moves, *prepared.further_moves)]


class _Search:
    def __init__(self, market: Market) -> None:
        self._processes, self._moves = market.processes, moves_of(market.processes, market.role)
        rows = {variant: market.row(variant) for variant in ("", *market.prepared.variants)}
        self._sites = {name: market.site("", row) for name, row in rows.items() if row}
        self._once = set(market.prepared.moves)
        self._shown: set[Hashable] = set()
        """The codes, branches and messages that the scenarios so far show."""
        self._narrowed: dict[tuple[str, str], tuple[int, str, _Moves, Forecast]] = {}
        """For each refusal that is never the only permitted answer: the sequence that permits the fewest other codes.
        """
        self._alone: dict[str, tuple[str, str] | None] = {}
        """A dict from a move's text to its only permitted result on the untouched ordinary location."""
        self.scenarios: dict[str, Scenario] = {}

    def run(self) -> None:
        ahead: list[tuple[str, _Moves]] = [(variant, ()) for variant in self._sites]
        for _ in range(_LONGEST):
            ahead = [(variant, longer) for variant, moves in ahead for longer in self._extend(variant, moves)]
        for goal, (_, variant, moves, forecast) in self._narrowed.items():
            if goal not in self._shown and all(one.moves != moves for one in self.scenarios.values()):
                self._keep(variant, moves, forecast.request, goal)

    def _after(self, site: Site, moves: _Moves) -> DryRun:
        dry_run = DryRun(site)
        dry_run.play(moves, to_the_end=False)
        return dry_run

    def _extend(self, variant: str, before: _Moves) -> Iterator[_Moves]:
        """Tries each move after the moves `before`, and yields the longer sequences that are worth extending."""
        site, refusals = self._sites[variant], set[str]()
        start = self._after(site, before)
        for move in self._moves:
            step = start.partners.next_step([move])
            if step is None or step.taken != 1 or step.moves != (move,):
                continue
            moves, is_reply = (*before, move), move.key in self._processes.replies
            forecast = None if is_reply else forecast_of(start.model, step.messages[0], step.clock)
            sent = []
            if forecast is None or (forecast.may_agree and forecast.forced):
                played = self._after(site, moves)
                forecast = forecast or next(iter(played.forecasts[len(start.forecasts) :]), None)
                sent = [one.key for one in played.sent[len(start.sent) :]]
            is_new = forecast is not None and self._consider(variant, moves, forecast, sent)
            if forecast is None or (forecast.may_agree and forecast.forced):
                # On a special location, a sequence is extended only if it shows something that the ordinary one did
                # not.
                if not variant or before or is_new or self._is_generating(variant):
                    yield moves
            elif not (variant or before) and forecast.forced and forecast.forced[0] and move.key not in refusals:
                refusals.add(move.key)  # a later message may refer to a refused one
                yield moves

    def _is_generating(self, variant: str) -> bool:
        return self._sites[variant].facts["direction"] != self._sites[""].facts["direction"]

    def _memory_shown(self, moves: _Moves, forecast: Forecast) -> set[Hashable]:
        """Returns a mark if the last result depends on an earlier request, and otherwise an empty set.

        Such a result shows that the system has stored what the earlier request did.
        """
        if len(moves) == 1:
            self._alone[moves[0].text] = forecast.forced
        requests = [move for move in moves if move.key in self._processes.requests]
        if len(requests) != 2 or requests[1] is not moves[-1] or self._alone.get(moves[-1].text) == forecast.forced:
            return set()
        return {("after", moves[0].key, forecast.request, forecast.forced)}

    def _consider(self, variant: str, moves: _Moves, forecast: Forecast, sent: list[str]) -> bool:
        """Keeps the sequence if it shows something new, and returns whether it did."""
        if forecast.forced is None:
            for goal in forecast.results if not forecast.may_agree else ():
                best = (len(forecast.results), variant, moves, forecast)
                self._narrowed[goal] = min(self._narrowed.get(goal, best), best, key=lambda one: one[0])
            return False
        is_rejection = not forecast.forced[0]
        features: set[Hashable] = {(forecast.request, forecast.forced) if is_rejection else forecast.forced}
        features |= {visit[:3] for visit in forecast.path if visit.is_certain}
        features |= {(forecast.request, key) for key in sent}
        features |= set() if is_rejection or forecast.may_reject else {("no way out", forecast.forced)}
        features |= set() if variant else self._memory_shown(moves, forecast)
        features |= {moves[0].text} & self._once if len(moves) == 1 and not variant else set()
        if features <= self._shown or (forecast.forced == ASKS and variant):
            return False
        if forecast.forced == ASKS:  # the agreement that ends the scenario shows the rest
            played = DryRun(self._sites[variant])
            played.play(moves)
            forecast = played.forecasts[-1]
            self._shown |= {forecast.forced, ("no way out", forecast.forced), *(visit[:3] for visit in forecast.path)}
            self._shown |= {(forecast.request, one.key) for one in played.sent}
        self._shown |= features
        self._keep(variant, moves, forecast.request, forecast.forced)
        return True

    def _keep(self, variant: str, moves: _Moves, request: str, goal: tuple[str, str] | None) -> None:
        about = " ".join([variant, *(move.text.replace("send ", "").replace("- ", "minus ") for move in moves)])
        name = f"{'-'.join(filter(None, goal or ()))}/{slug(about)}"
        self.scenarios[f"{request}/{name}"] = Scenario(name, request, "derived", moves, goal=goal, variant=variant)


@cache
def scenarios_of(processes: Processes, role: str, day: date) -> list[Scenario]:
    """Returns the scenarios derived from the trees and those that the rulebook lists. It assumes every partner."""
    search = _Search(Market(processes, role, Parties(), day))
    search.run()
    listed = read_scenarios(processes.prepared[role].scenarios, f"the world of {role}", processes, "listed")
    return [*search.scenarios.values(), *listed]
