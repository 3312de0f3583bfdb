"""Properties that need no oracle: a verdict depends neither on other Vorgänge nor on the separators.

docs/rulebook-format.md lists the rules that may look past a Vorgang.
"""

import re
from collections import Counter
from datetime import date
from functools import cache
from random import Random

import pytest
from drawing import random_drafts

from ahbcert.checker import check
from ahbcert.checker.long.likeness import FEWEST_INSTANCES
from ahbcert.edifact import Separators, write
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAYS = {"FV2610": date(2026, 12, 1), "FV2604": date(2026, 6, 15)}
# UTILTS [2001] allows one Vorgang in a message.
LOOKS_FURTHER = re.compile(r"/UTILTS/\d+/SG5\+24/2001/")
# A list is one Geschäftsvorfall, so a reference may name a location of another entry.
LOOKS_FURTHER_IN_A_LIST = re.compile(r"/known-\w+$")
QUICK = ["UTILMD/55001", "UTILMD/55004", "UTILMD/44001", "UTILMD/55066", "IFTSTA/21000", "IFTSTA/21037", "INSRPT/23008"]
SEPARATORS = [Separators(*marks) for marks in ("|*.# ~", ":+,? '", "+:,'*?", "'?.: +", "^;,\\ !")]


def use_cases(*, with_vorgaenge):
    return [
        f"{book}/{table.type}/{key}"
        for book in DAYS
        for table in rulebook_named(book).tables
        for key in table.keys
        if table.unit_openers or not with_vorgaenge
    ]


def sweep(names):
    return [pytest.param(name, marks=pytest.mark.sweep, id=f"sweep-{name}") for name in names]


@cache
def messages_of(name):
    """The smallest, the fullest and three random valid messages, as segments."""
    factory = Factory(use_case_named(name), Setting(DAYS[name[:6]]))
    random = random_drafts(factory, 3)
    return [factory.segments(draft) for draft in (factory.smallest, factory.fullest, *random)]


def split(name, segments):
    """Gives the head and the Vorgänge. The IDE+Z01 of a list belongs to its head."""
    openers = use_case_named(name).table.unit_openers
    starts = [at for at, one in enumerate(segments) if one.tag in openers and (one.tag, one.get(0)) != ("IDE", "Z01")]
    bounds = [*starts, len(segments) - 2]
    return segments[: bounds[0]], [segments[start:stop] for start, stop in zip(bounds, bounds[1:], strict=False)]  # noqa: RUF007


def damaged(segments, rng, *, keep):
    """Drops or doubles a segment, or empties a value. The first `keep` segments and the Prüfidentifikator stay."""
    places = [at for at, one in enumerate(segments) if at >= keep and (one.tag, one.get(0)) != ("RFF", "Z13")]
    if not places:
        return segments
    at = rng.choice(places)
    emptied = segments[at].copy()
    rng.choice(emptied.elements)[-1] = ""
    return [*segments[:at], *rng.choice([[], [], [emptied], [segments[at]] * 2]), *segments[at + 1 :]]


def verdicts(name, head, vorgaenge):
    """Gives the violations in each Vorgang with their place in it, and the undecided rules of the Vorgänge."""
    segments, starts = list(head), []
    for number, vorgang in enumerate(vorgaenge, 1):
        opener = vorgang[0].copy()
        opener.set(0 if opener.tag == "CNI" else 1, 0, str(number))
        starts.append(len(segments))
        segments += [opener, *vorgang[1:]]
    report = check(write(recounted([*segments, *messages_of(name)[0][-2:]])), on=DAYS[name[:6]])
    groups = tuple(
        row.node.place
        for row in use_case_named(name).root.children
        if row.node.is_group and row.node.opener.tag == vorgaenge[0][0].tag and row.node.most > 1
    )
    found = [Counter() for _ in vorgaenge]
    looks_further = LOOKS_FURTHER_IN_A_LIST if any(one.tag == "IDE" for one in head) else LOOKS_FURTHER
    for one in report.violations + report.notes:
        within = [at for at, start in enumerate(starts) if start <= one.position.index]
        is_about_roles = "with any other roles" in one.found  # the parties are those of all Vorgänge
        if within and not is_about_roles and not looks_further.search(one.rule):
            found[within[-1]][one.path, one.position.index - starts[within[-1]], one.demand] += 1
    paths = (one.rule.split("/", 3)[3] for one in report.undecided)
    return found, {path for path in paths if path.startswith(groups)}


def assert_independent(name, head, pool, rng, rounds):
    alone = [verdicts(name, head, [vorgang]) for vorgang in pool]
    for _ in range(rounds):
        chosen = [rng.randrange(len(pool)) for _ in range(rng.choice([2, 3]))]
        for order in (chosen, chosen[::-1]):
            found, undecided = verdicts(name, head, [pool[at] for at in order])
            assert found == [alone[at][0][0] for at in order]
            assert undecided == set().union(*(alone[at][1] for at in order))
    return [bool(found[0]) for found, _ in alone]


def pool_of(name, rng):
    sound = [vorgang for segments in messages_of(name) for vorgang in split(name, segments)[1][:2]]
    return sound + [damaged(vorgang, rng, keep=1) for vorgang in sound * 2]


@pytest.mark.parametrize("name", [f"FV2610/{name}" for name in QUICK] + sweep(use_cases(with_vorgaenge=True)))
def test_a_vorgang_is_judged_alike_beside_any_others_and_in_any_order(name):
    rng = Random(name)
    heads = [head for head, vorgaenge in (split(name, segments) for segments in messages_of(name)) if vorgaenge]
    if not heads:
        pytest.skip("the use case is a list without entries")
    assert any(assert_independent(name, heads[0], pool_of(name, rng), rng, rounds=10))


@pytest.mark.parametrize(
    "names",
    [
        ("UTILMD/55001", "UTILMD/55077", "UTILMD/55002", "UTILMD/55003"),
        ("UTILMD/55043", "UTILMD/55060", "UTILMD/55035", "UTILMD/55042"),
        ("UTILMD/44001", "UTILMD/44002", "UTILMD/44003"),
        ("IFTSTA/21007", "IFTSTA/21009", "IFTSTA/21010", "IFTSTA/21029"),
    ],
    ids=lambda names: names[0],
)
def test_a_vorgang_is_judged_alike_beside_those_of_other_use_cases(names):
    names, rng = [f"FV2610/{name}" for name in names], Random(1)
    head = split(names[0], messages_of(names[0])[0])[0]
    pool = [vorgang for name in names for vorgang in pool_of(name, rng)]
    assert set(assert_independent(names[0], head, pool, rng, rounds=25)) == {True, False}


@pytest.mark.parametrize("name", ["FV2610/UTILMD/55004", "FV2610/UTILMD/55001", "FV2610/IFTSTA/21000"])
def test_a_vorgang_is_judged_alike_in_a_long_message(name):
    """There the checker looks at only one of the groups that it finds alike."""
    rng = Random(name)
    head, pool = split(name, messages_of(name)[0])[0], pool_of(name, rng)
    alone = [verdicts(name, head, [vorgang])[0][0] for vorgang in pool]
    chosen = [rng.randrange(len(pool)) for _ in range(2 * FEWEST_INSTANCES)]
    assert verdicts(name, head, [pool[at] for at in chosen])[0] == [alone[at] for at in chosen]


def with_mark(segments, mark):
    """Writes each number that has decimals with the given mark."""
    segments = [segment.copy() for segment in segments]
    for components in (components for segment in segments[2:] for components in segment.elements):
        components[:] = [
            value.replace(".", mark) if re.fullmatch(r"-?\d+\.\d+", value) else value for value in components
        ]
    return segments


@pytest.mark.parametrize(
    "name",
    [f"FV2610/{name}" for name in ("UTILMD/55001", "MSCONS/13017", "INVOIC/31002", "PRICAT/27003", "REMADV/33001")]
    + sweep(use_cases(with_vorgaenge=False)),
)
def test_a_message_is_judged_alike_under_any_separators(name):
    def verdict(segments, separators=Separators(), **options):  # noqa: B008
        report = check(write(with_mark(segments, separators.decimal), separators, **options), on=DAYS[name[:6]])
        found = [(one.rule, one.position, one.demand) for one in report.violations + report.notes]
        return found, report.undecided

    rng = Random(name)
    short = [segments for segments in messages_of(name) if len(segments) < 1000] or messages_of(name)[:1]
    for segments in short + [recounted([*damaged(one[:-2], rng, keep=2), *one[-2:]]) for one in short]:
        expected = verdict(segments)
        assert verdict(segments, una=False) == expected
        assert [verdict(segments, separators) for separators in SEPARATORS] == [expected] * len(SEPARATORS)
