"""Makes valid files whose Vorgänge, positions and messages differ in each value, so that a mix-up of two shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.random.parts import Parts, SeriesParts
from ahbcert.strategies.random.steering import Steering
from ahbcert.strategies.random.structure import is_listed
from ahbcert.strategies.random.valid import Choices, ValidMaker
from ahbcert.strategies.shapes.self_check import adds_doubts, rule_of
from ahbcert.strategies.values.moments import Moment
from ahbcert.strategies.values.variables import Sort

_NAME = "unlike-values"
_TEXT = "Muster"
_VALUES: dict[Sort, Any] = {"amount": "1234", "date": Moment(7, 14, 49), "code": 1, "postcode": (1, 2, 3)}
"""A dict from a sort to the value from which each instance derives its own. The other sorts are texts."""
_QUANTITIES = SeriesParts(quantities=tuple("3141592"))
"""Seven, since that divides the length of no day and hardly any month. So each series starts with another."""


def unlike_cases(factory: Factory, fields: Sequence[Field]) -> Iterator[Case]:
    """Yields a few files that together hold the elements, each with other values in each Vorgang or position."""
    choices = Choices(factory, draws_ids=False)
    own = [one for one in choices.variables if any(field in fields for field in one.fields)]
    # An amount or date may follow from another, and then differs only if that one does.
    own += [one for one in choices.variables if one.sort in {"amount", "date"} & {other.sort for other in own}]
    values = {one.key: _VALUES.get(one.sort, _TEXT) for one in own}
    parts = Parts(further_units=2, further_messages=2, series=_QUANTITIES, values=values)
    about = Phrase("the Vorgänge or positions differ in their values")
    # A value from a code list, such as an article, is no variable. The builder takes those in turn.
    listed = frozenset(one.slot for one in fields if is_listed(one, factory.smallest))
    in_turn = factory.varied(_NAME, alternating=listed | factory.smallest.recipe.alternating) if listed else None
    bases = [factory.smallest, *([in_turn] if in_turn and not adds_doubts(factory, in_turn) else [])]
    for number, maker in enumerate((maker for base in bases for maker in _makers(choices, fields, base)), 1):
        case, name = maker.case(parts), f"{factory.use_case.id}/awkward/{_NAME}/{number}"
        if case.data != maker.smallest.data:
            yield replace(case, id=name, about=about, rule=rule_of(factory, _NAME))


def _makers(choices: Choices, fields: Sequence[Field], base: Draft) -> Iterator[ValidMaker]:
    """Yields makers whose messages have as many of the elements as go together, until each element has had one."""
    factory = choices.factory
    lacking = [one.place for one in fields if not base.values(one) and factory.filling(one)]
    maker, having = ValidMaker(choices, base=base), list[str]()
    while True:
        for place in lacking:
            with suppress(UsageError):
                maker = ValidMaker(choices, Steering(having=(*having, place)), base)
                having.append(place)
        yield maker
        if not having or not (lacking := [place for place in lacking if place not in having]):
            return
        having = []
