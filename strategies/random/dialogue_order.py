"""Which dialogues run side by side, and in which order their messages go out."""

from __future__ import annotations

from functools import cache

Script = tuple[tuple[int, tuple[int, ...]], ...]
"""For each dialogue: the index of its chain, and at which moves of the play the partner speaks in it."""
_MOST_DIALOGUES = 3


def in_step(chains: list[int], lengths: tuple[int, ...]) -> Script:
    """All are begun before any goes on. `lengths` counts the partner's messages in each chain."""
    count = len(chains)
    return tuple((chain, tuple(range(at, count * lengths[chain], count))) for at, chain in enumerate(chains))


@cache
def drawn_scripts(lengths: tuple[int, ...], count: int, seed: int) -> list[Script]:
    from hypothesis import seed as seeded
    from hypothesis import strategies as st
    from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

    from ahbcert.strategies.random.pinned import pinned_settings

    scripts: list[Script] = []

    class Partner(RuleBasedStateMachine):
        def __init__(self) -> None:
            super().__init__()
            self.dialogues: list[tuple[int, list[int]]] = []

        @property
        def open(self) -> list[list[int]]:
            return [moves for chain, moves in self.dialogues if len(moves) < lengths[chain]]

        @property
        def move(self) -> int:
            return sum(len(moves) for _, moves in self.dialogues)

        @rule(chain=st.sampled_from(range(len(lengths))))
        def begin(self, chain: int) -> None:
            if len(self.dialogues) < _MOST_DIALOGUES:
                self.dialogues.append((chain, [self.move]))

        @precondition(lambda self: self.open)
        @rule(which=st.sampled_from(range(_MOST_DIALOGUES)))
        def go_on(self, which: int) -> None:
            self.open[which % len(self.open)].append(self.move)

        def teardown(self) -> None:
            while self.open:
                self.open[-1].append(self.move)
            scripts.append(tuple((chain, tuple(moves)) for chain, moves in self.dialogues))

    pinned = pinned_settings(4 * count + 1, 2 * _MOST_DIALOGUES)
    run_state_machine_as_test(seeded(seed)(Partner), settings=pinned)
    # Hypothesis starts with the simplest example, which the systematic play holds.
    return [script for script in dict.fromkeys(scripts[1:]) if len(script) > 1][:count]
