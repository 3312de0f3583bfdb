"""Makes MSCONS as grid operators send them: with several locations, several OBIS codes, and values of mixed status."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ahbcert.edifact import Segment, write
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.render import recounted, segment_of, span_of
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.shapes.nesting import repeated
from ahbcert.strategies.shapes.self_check import awkward_case, is_ruled_out

_STATUS, _PRODUCT, _LOCATION = "6063", "7140", "3225"


def measurement_cases(factory: Factory) -> Iterator[Case | None]:
    """Yields the MSCONS cases. If a message has room for only one location, the case `many-messages` has several."""
    use_case, smallest = factory.use_case, factory.smallest
    status = next((field for field in use_case.fields.values() if field.slot.id == _STATUS), None)
    if use_case.table.type != "MSCONS" or status is None:
        return
    value, position, *_, location, _ = status.node.ancestors()
    if locations := _with_several(factory, location, _LOCATION):
        about = Phrase("the message has several locations")
        yield awkward_case(factory, "several-locations", about, locations, twin=smallest)
    if products := _with_several(factory, position, _PRODUCT):
        about = Phrase("a location has several OBIS codes")
        yield awkward_case(factory, "several-products", about, products, twin=smallest)
    if len(status.codes) > 1:
        is_series = any(group.step for group in smallest.groups(value))
        values = smallest if is_series else products or repeated(factory, smallest, use_case.rows[value], 3)
        yield _with_mixed_status(factory, values, status) if values else None


def _with_several(factory: Factory, group: Node, element: str) -> Draft | None:
    """Returns a message in which the group repeats, each time with another value in the element."""
    for count in (3, 2):
        draft = repeated(factory, factory.smallest, factory.use_case.rows[group], count)
        groups = draft.groups(group) if draft else []
        if len({tuple(filter(None, (item.get(element) for item in one.items()))) for one in groups}) == count:
            return draft
    return None


def _with_mixed_status(factory: Factory, draft: Draft, status: Field) -> Case | None:
    """Returns a case in which every second value has another status, as far as the conditions allow that."""
    segments, facts, case = factory.segments(draft), draft.world.facts, None
    as_read = replace(draft, tree=factory.check(write(segments), draft).messages[0].tree)
    spans = [span_of(one) for one in as_read.instances(status.node.parent)]
    free = spans[1::2] if len(spans) > len(status.codes) else spans[1:]
    # Change the values from the back, so that added STS segments do not shift a value that is still to change.
    free = free[: len(status.codes)]
    for code in status.codes:
        model = factory.meeting(f"{status.place}/{code}/used") if code != segments[spans[0].start].get(0) else None
        if model is None or not free:
            continue
        mixed = segments[:]
        mixed[free[-1]] = _like(model, status, code, segments[free[-1]])
        known = {name: facts.get(name, False) or holds for name, holds in model.world.facts.items()}
        informed = replace(draft, world=replace(draft.world, facts=facts | known))
        data, about = write(recounted(mixed)), Phrase("the values differ in their status")
        if not is_ruled_out(factory.check(data, informed)):
            case = awkward_case(factory, "mixed-status", about, informed, data, twin=draft)
            segments, facts = mixed, facts | known
            free.pop()
    return case


def _like(model: Draft, status: Field, code: str, value: list[Segment]) -> list[Segment]:
    """Returns one value's segments with the status `code`, and the STS segments that explain it in
    the draft `model`.
    """
    group = next(item.parent for item in model.items(status.node) if item.get(_STATUS) == code)
    reasons = [segment_of(item) for item in group.items() if item.node.tag == "STS"]
    return changed([*(segment for segment in value if segment.tag != "STS"), *reasons], 0, 0, 0, code)
