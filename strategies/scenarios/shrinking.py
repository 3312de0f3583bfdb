"""Shrinks a failing sequence of moves to its fewest steps.

Hypothesis's own shrinker would need hundreds of fresh locations, and a system has only those that were loaded. This one
asks the model first, and sends only sequences that can be played and that permit the same last answer.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import combinations

from ahbcert.strategies.scenarios.dry_run import DryRun
from ahbcert.strategies.scenarios.script import Move, Site

_Moves = tuple[Move, ...]
_RECENT = 6


class _Sequence:
    """Moves as they would really be made. It adds the agreements that they need, and drops replies to no question."""

    def __init__(self, site: Site, moves: Iterable[Move]) -> None:
        self._dry_run = DryRun(site)
        self.changes: list[bool] = []
        """For each move, whether it may change the location."""
        self.requests: list[str] = []
        """For each move, the request whose trees decide on it."""
        self.shape: tuple[Hashable, ...] = ()
        """What the model permits at each step. Sequences of one shape are taken to behave alike."""
        for move in moves:
            self._make(move)
        self.moves = tuple(move for step in self._dry_run.steps for move in step.moves)

    def _make(self, move: Move) -> None:
        dry_run = self._dry_run
        while step := dry_run.partners.next_step([move]):
            known = len(dry_run.forecasts)
            dry_run.take(step)
            forecasts, key = dry_run.forecasts[known:], step.moves[0].key
            self.changes.append(key in dry_run.model.processes.replies or any(one.may_agree for one in forecasts))
            self.requests.append(forecasts[0].request if forecasts else key)
            self.shape += ((key, tuple(one.results for one in forecasts)),)
            if step.taken:
                return


def _candidates(sequence: _Sequence, related: set[str]) -> Iterator[list[int]]:
    """Yields lists of indexes: which moves before the last one to keep. Likely and short lists come first."""
    before = range(len(sequence.moves) - 1)
    changing = [at for at in before if sequence.changes[at]]
    yield from ([], changing[-1:], changing[-2:])
    own = [at for at in changing if sequence.requests[at] in related]
    yield from (own[-2:], list(before[-2:]), own, changing, [at for at in before if sequence.requests[at] in related])
    if len(before) <= _RECENT:
        yield from (list(kept) for size in range(1, len(before)) for kept in combinations(before, size))
    size = len(before) // 2
    while size:
        yield from ([at for at in before if not start <= at < start + size] for start in before[::size])
        size //= 2


def shape_of(site: Site, moves: Sequence[Move]) -> tuple[Hashable, ...]:
    return _Sequence(site, moves).shape


def shortest(site: Site, moves: _Moves, fails: Callable[[_Moves], bool | None], sound: set[Hashable]) -> _Moves:
    """Returns the shortest sequence that was seen to fail like this one.

    `fails` plays a sequence on a fresh location, or returns None if there is none left. `sound` holds the shapes
    that the system is known to get right.
    """
    best, tried = _Sequence(site, moves), set(sound)
    inputs = DryRun(site).model.processes.inputs
    while best.moves:
        last = best.requests[-1]
        related = {last, *inputs[last].refers_to, *(key for key, one in inputs.items() if last in one.refers_to)}
        for kept in _candidates(best, related):
            shorter = _Sequence(site, [*(best.moves[at] for at in kept), best.moves[-1]])
            is_alike = shorter.shape[-1:] == best.shape[-1:] and len(shorter.moves) < len(best.moves)
            if not is_alike or shorter.shape in tried:
                continue
            tried.add(shorter.shape)
            if (has_failed := fails(shorter.moves)) is None:
                return best.moves
            if has_failed:
                best = shorter
                break
        else:
            break
    return best.moves
