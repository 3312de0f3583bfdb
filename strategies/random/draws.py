"""Builds the Hypothesis strategies that draw the parts of a case.

Hypothesis mixes constants from the user's modules into wide integers and into texts. So that a seed gives the same
cases in every program, the integers here stay below 100 and the texts are drawn in a script that no module uses.

The order of the draws makes shrinking quick. Hypothesis first tries the simplest value for each draw, from the last one
backwards. So the draws that leave out most of a message come last.

Each `map` or `tuples` around a strategy takes Hypothesis longer than the draw itself. So the strategies here give raw
numbers and texts, and plain functions turn those into parts.
"""

from __future__ import annotations

import string
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from operator import itemgetter, methodcaller
from typing import Any, TypeVar

from hypothesis import strategies as st

from ahbcert.strategies.random.parts import Deviation, FaultParts, Parts, SeriesParts
from ahbcert.strategies.values.moments import AUTUMN_CHANGE, LAST_DAY, QUARTERS_OF_A_DAY, Moment
from ahbcert.strategies.values.offers import STRETCH
from ahbcert.strategies.values.variables import Sort, Variable

_T = TypeVar("_T")
_SMALL = 100
_UNUSED_SCRIPT = 0x700
_ENTRIES_PER_DEVIATION = 60
_MOST_DEVIATIONS = range(3, 11)
"""The most deviations that a message has. The limit grows with the number of possible ones. The average is half."""
_UNOC = "".join(map(chr, (*range(0x20, 0x7F), *range(0xA0, 0x100))))
_SIMPLEST_FIRST = "".join(dict.fromkeys(f"{string.ascii_uppercase}{string.ascii_lowercase}0123456789äöüßÄÖÜ'{_UNOC}"))
_TEXT_CHARACTERS = ("", *_SIMPLEST_FIRST, *"'" * 13, *"?+: " * 6, *"äöüßÄÖÜ" * 3, *STRETCH * 4)
"""All of UNOC. The characters that break most importers are in it several times, and so come more often.

The simplest symbol spells nothing, since Hypothesis simplifies a symbol much sooner than it deletes one.
"""
_NUMBER_CHARACTERS = "0123456789...-"
_FURTHER_UNITS = (*[0] * 12, 1, 1, 1, 2)
_FURTHER_MESSAGES = (*[0] * 17, 1, 1, 2)
_DAYS = (*[0] * 60, *[2] * 20, *[3] * 10, 4, 5, 6, 7, 7, 7, 10, 14, 21, 31)
_QUARTERS = (*[0] * 195, *range(1, QUARTERS_OF_A_DAY), *[QUARTERS_OF_A_DAY - 1] * 10)
_COMMAS = (0, 0, 0, 0, 1)
_SEPARATORS = (*[0] * 80, *[1] * 6, *range(2, 16))
_FIRST_SWITCH = st.integers(0, 10)
"""With 0, a fault goes into the smallest message. Shrinking tries that before all else: see `_negative`."""


def _sequences(symbols: int, longest: int) -> st.SearchStrategy[str]:
    """Draws a whole sequence of symbols as one choice, which is fast and shrinks to few and early symbols."""
    return st.text(
        st.characters(min_codepoint=_UNUSED_SCRIPT, max_codepoint=_UNUSED_SCRIPT + symbols - 1), max_size=longest
    )


def _spelled(symbols: Sequence[str]) -> Callable[[str], str]:
    return methodcaller("translate", dict(enumerate(symbols, _UNUSED_SCRIPT)))


@cache
def _negative(size: int) -> st.SearchStrategy[int]:
    """Draws an integer from 0 down to `1 - size`.

    Hypothesis takes a small integer that counts up from 0 for the branch of a `one_of`, and would spend its first steps
    of shrinking on each of those.
    """
    return st.integers(min(1 - size, 0), 0)


def _digits(size: int) -> tuple[st.SearchStrategy[int], ...]:
    """Returns the strategies for the digits, in base 100, of an integer below `size`, which is at most 10,000."""
    return (_negative(size),) if size <= _SMALL else (_negative(-(-size // _SMALL)), _negative(_SMALL))


def _number(digits: Sequence[int], size: int) -> int:
    return -digits[0] if size <= _SMALL else -(digits[0] * _SMALL + digits[1]) % size


def below(draw: st.DrawFn, size: int) -> int:
    """Draws an integer from 0 to `size - 1`."""
    return _number([draw(digit) for digit in _digits(size)], size)


def _among(draw: st.DrawFn, options: tuple[int, ...]) -> int:
    return options[below(draw, len(options))]


@cache
def _drawn_as(sort: Sort) -> tuple[st.SearchStrategy[Any], Callable[[Any], Any]]:
    """Returns the strategy for a sort of variable, and a function that turns what it draws into the value.

    The simplest value is empty or 0.
    """
    match sort:
        case "amount":
            return _sequences(len(_NUMBER_CHARACTERS), 9), _spelled(_NUMBER_CHARACTERS)
        case "date":
            sizes = (AUTUMN_CHANGE + 1, LAST_DAY + 1, QUARTERS_OF_A_DAY)
            return st.tuples(*map(_negative, sizes)), lambda numbers: Moment(*map(abs, numbers))
        case "code":
            return _negative(_SMALL), abs
        case "postcode" | "object":
            return _sequences(36, 20), lambda text: tuple(ord(one) - _UNUSED_SCRIPT for one in text)
        case _:
            return _sequences(len(_TEXT_CHARACTERS), 70), _spelled(_TEXT_CHARACTERS)


def _value(draw: st.DrawFn, sort: Sort) -> Any:
    strategy, meaning = _drawn_as(sort)
    return meaning(draw(strategy))


@cache
def _several(sort: Sort, count: int) -> st.SearchStrategy[tuple[Any, ...]]:
    return st.tuples(*[_drawn_as(sort)[0]] * count)


def _values(draw: st.DrawFn, keys: dict[Sort, list[str]]) -> dict[str, Any]:
    """Draws a value for the key of every variable, whether or not the message has a place for it.

    So a change of the structure leaves each value where it is. Those of one sort are drawn side by side, which lets
    Hypothesis drop them together, or move the one that a failure needs into the smallest message.
    """
    found: dict[str, Any] = {}
    for sort, names in keys.items():
        found.update(zip(names, map(_drawn_as(sort)[1], draw(_several(sort, len(names)))), strict=True))
    return {key: value for key, value in found.items() if value}


@st.composite
def _series(draw: st.DrawFn) -> SeriesParts:
    start, days = _value(draw, "date"), _among(draw, _DAYS)
    late, short = _among(draw, _QUARTERS), _among(draw, _QUARTERS)
    amounts, spelled = _drawn_as("amount")
    return SeriesParts(start, days, late, short, tuple(map(spelled, draw(st.lists(amounts, max_size=12)))))


@cache
def _raw_deviations(menu: int) -> st.SearchStrategy[list[tuple[int, ...]]]:
    most = _MOST_DEVIATIONS[min(menu // _ENTRIES_PER_DEVIATION, len(_MOST_DEVIATIONS) - 1)] if menu else 0
    return st.lists(st.tuples(*_digits(menu), _negative(_SMALL)), max_size=most)


def _deviations(draw: st.DrawFn, menu: int) -> tuple[Deviation, ...]:
    return tuple(Deviation(_number(entry, menu), -extent) for *entry, extent in draw(_raw_deviations(menu)))


def fault(draw: st.DrawFn, kinds: int, rules: int) -> FaultParts:
    kind, rule, site, turn = (below(draw, size) for size in (kinds, rules, 12, _SMALL))
    return FaultParts(kind, rule, site, turn, _value(draw, "text"))


def parts(
    menu: int, variables: Sequence[Variable], *, has_series: bool, has_comma: bool, is_faulty: bool
) -> Callable[[st.DrawFn], Parts]:
    """Returns a function that draws the `Parts` of a message.

    `menu` is the number of possible deviations from the smallest message. A faulty file has one message, and the usual
    separators.
    """
    keys: dict[Sort, list[str]] = {}
    for variable in variables:
        keys.setdefault(variable.sort, []).append(variable.key)

    def drawn(draw: st.DrawFn) -> Parts:
        if is_faulty and not draw(_FIRST_SWITCH):
            return Parts()
        found = Parts(
            deviations=_deviations(draw, menu),
            values=_values(draw, keys),
            series=draw(_series()) if has_series else SeriesParts(),
            separators=0 if is_faulty else _among(draw, _SEPARATORS),
            has_comma=has_comma and bool(_among(draw, _COMMAS)),
            further_units=_among(draw, _FURTHER_UNITS),
            further_messages=0 if is_faulty else _among(draw, _FURTHER_MESSAGES),
        )
        # These switches are nearly always on. Shrinking switches one off, which drops a whole part in one step.
        found = found if below(draw, _SMALL) else replace(found, deviations=())
        return found if below(draw, _SMALL) else replace(found, values={})

    return drawn


def each_anew(make: Callable[[st.DrawFn, bool], _T]) -> st.SearchStrategy[_T]:
    """Draws each example afresh. `make` is told whether it is to be the smallest message, as the first one is.

    Left alone, Hypothesis makes most examples by copying one value of the last over another, which gives nearly or
    wholly the same message. It makes no such copies within a list of unique items. There, only the first draw of its
    opening example is the simplest, so that draw stands for the smallest message.
    """
    return st.lists(_example(make), min_size=1, max_size=1, unique_by=_alike).map(itemgetter(0))


@st.composite
def _example(draw: st.DrawFn, make: Callable[[st.DrawFn, bool], _T]) -> _T:
    return make(draw, below(draw, _SMALL) == 0)


def _alike(_example: object) -> int:
    return 0
