"""Makes cases for a sender's mistakes that belong to no row of a table, such as a missing release character."""

from __future__ import annotations

from collections.abc import Iterator

from ahbcert.checker.demands import OBSERVE, Kind
from ahbcert.checker.report import Position, Violation, decisive
from ahbcert.edifact import Segment, Verbatim, write
from ahbcert.edifact.phrase import Phrase
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.shapes.awkward import several_units

# Readers notice a wrong release character at different places, so the code for each of those is defensible.
_DEFENSIBLE_CODES = (
    *("UCD 22", "UCS 22", "UCM 22", "UCD 16", "UCS 16", "UCS 15", "UCS 13", "UCD 13", "UCD 12", "UCM 29"),
    *("UCD 39", "UCD 40"),
)
_TEST_FLAG = 10


def slips(factory: Factory) -> Iterator[Case]:
    return filter(None, [*_unreleased(factory), *_observed(factory)])


def _unreleased(factory: Factory) -> Iterator[Case | None]:
    segments = factory.segments(factory.smallest)
    for at in [at for at, segment in enumerate(segments) if segment.tag == "DTM" and "+" in segment.get(0, 1)][:1]:
        mutant = changed(segments, at, 0, 1, Verbatim(segments[at].get(0, 1)))
        yield _as_it_parses(factory, "unreleased-separator", Phrase("the + of a time zone is not released"), mutant)
    if segments[2].tag == "BGM" and (number := segments[2].get(1)):
        mutant = changed(segments, 2, 1, 0, Verbatim(f"{number}'X"))
        about = Phrase("a ' in the document number is not released")
        yield _as_it_parses(factory, "unreleased-terminator", about, mutant)
        element = len(segments[2].elements) - 1
        component = len(segments[2].elements[element]) - 1
        mutant = changed(segments, 2, element, component, Verbatim(f"{segments[2].get(element, component)}?"))
        yield _as_it_parses(factory, "released-terminator", Phrase("a stray ? joins BGM to the next segment"), mutant)


def _as_it_parses(factory: Factory, name: str, about: str, segments: list[Segment]) -> Case | None:
    """Returns the faulty case, or None if the damaged file still parses without a syntax error."""
    data = write(segments)
    report = factory.check(data)
    named = [one for one in decisive(report.violations, None) if one.demand.layer == "CONTRL"]
    if not named:
        return None
    # No position is demanded, since each reader may notice the fault at another one.
    demand = named[0].demand.also(*(code for one in named for code in one.demand.codes), *_DEFENSIBLE_CODES)
    path = f"slip/{name}"
    required = Phrase("the release character stands before each separator in a value, and nowhere else")
    report.violations = [Violation(factory.use_case.id, path, Kind.UNRELEASED, about, required, demand, Position())]
    return factory.faulty(path, factory.smallest, data, about=about, report=report)


def _observed(factory: Factory) -> Iterator[Case | None]:
    """Yields cases whose reaction is only recorded, since no document says what a receiver does with them."""
    flagged = changed(factory.segments(factory.smallest), 0, _TEST_FLAG, 0, "1")
    yield _observed_case(factory, Kind.TEST_FLAG, Phrase("UNB marks the file as a test"), factory.smallest, flagged)
    draft = several_units(factory)
    segments = factory.segments(draft) if draft else []
    numbered = [at for at, segment in enumerate(segments) if segment.tag == "IDE"]
    if draft and numbered[1:]:
        repeated = changed(segments, numbered[-1], 1, 0, segments[numbered[-2]].get(1))
        about = Phrase("two Vorgänge have the same number")
        yield _observed_case(factory, Kind.REPEATED_NUMBER, about, draft, repeated)


def _observed_case(factory: Factory, kind: Kind, about: str, draft: Draft, segments: list[Segment]) -> Case | None:
    data, path = write(segments), f"slip/{kind}"
    report = factory.check(data)
    if any(violation.kind != kind for violation in report.violations):
        return None
    report.violations = []
    report.notes.append(Violation(factory.use_case.id, path, kind, about, Phrase("nothing"), OBSERVE, Position()))
    return factory.faulty(path, draft, data, about=about, report=report)
