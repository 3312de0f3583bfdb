"""The sentences here are made up, in BDEW's manner. Its own come from `reference_dir`."""

from collections import Counter
from functools import cache

import pytest

from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.cells import CellBinder
from ahbcert.rulebook.diff import meaning
from ahbcert.rulebook.importer.conditions.citations import Citations
from ahbcert.rulebook.importer.conditions.grammar import compile_sentence
from ahbcert.rulebook.importer.sentences import sentences_of
from ahbcert.rulebook.importer.sources import read_document
from ahbcert.rulebook.tree import Context, Group
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

FV2610 = rulebook_named("FV2610")
REMARK, CHANNEL, STEP = "SG5+24/FTX+ACB", "SG2+MS/SG3+IC/COM/3148", "SG5+24/SG8+Z37/SG9+Z86/CAV/7111"


@cache
def citations(name):
    return Citations(next(table for table in FV2610.tables if table.name == name))


def compiled(sentence, place, number="300"):
    known = citations("UTILTS")
    hosts = (host for hosts in known.hosts.values() for host in hosts)
    known.hosts[number] = [next(h for h in hosts if place == h.node.place + (f"/{h.slot.key}" if h.slot else ""))]
    condition = compile_sentence(number, sentence, known)
    del known.hosts[number]
    return condition and " ; ".join(map(" ".join, condition.clauses))


@pytest.mark.parametrize(
    ("sentence", "place", "predicate"),
    [
        ("Wenn BGM+Z59/ Z60 (Probe) nicht vorhanden.", REMARK, "when not exists(BGM+Z59|Z60)"),
        ("wenn in dieser SG5 kein STS+Z23+Z34 vorhanden ist", STEP, "when not exists(SG5:STS+Z23[.4405 = Z34])"),
        ("Wenn in derselben SG8 SEQ+Z37 (Probe) das RFF+Z46 vor- handen", STEP, "when exists(SG8:RFF+Z46)"),
        ("Wenn in diesem Vorgang das STS+Z23+Z34 vorhanden", STEP, "when exists(SG5:STS+Z23[.4405 = Z34])"),
        ("Wenn im DE3155 in diesem COM der Code FX / AJ vorhanden", CHANNEL, "when .3155 in {FX, AJ}"),
        ("Wenn MP-ID in SG2 NAD+MS (Probe) in der Rolle BKV/BIKO", REMARK, "when role(MS) in {BKV, BIKO}"),
        ("Wenn MP-ID in NAD+MS (Probe) aus der Sparte Gas", REMARK, "when sparte(MS) = Gas"),
        ("Wenn DTM+137 im DE2380 <= 202706302200?+00", REMARK, 'when msg:DTM+137.2380 <= date("2027-07-01")'),
    ],
)
def test_preconditions(sentence, place, predicate):
    assert compiled(sentence, place) == predicate


def test_formats_and_repetitions():
    assert compiled("Format: genau 7 Stellen", CHANNEL, "980") == "require len(this) = 7"
    assert compiled("Format: Möglicher Wert: ≥ -5", CHANNEL, "980") == "require this >= -5"
    assert compiled("Segment ist genau vier Mal je SG5 IDE anzugeben", REMARK, "2400") == "repeat 4..4 in SG5"
    assert compiled("Segment ist genau vier Mal je SG8 anzugeben", REMARK, "2400") is None
    assert compiled("Segment ist genau viermal anzugeben", CHANNEL, "2400") is None


def test_a_repetition_of_a_code():
    assert compiled("Code einmal je SG5 IDE+24 (Vorgang)", STEP, "2400") == "repeat 1..1 in SG5"
    assert compiled("Der Code ist maximal zweimal je Vorgang anzugeben", STEP, "2400") == "repeat 0..2 in SG5"
    assert compiled("Code einmal je SG5 IDE+24 (Vorgang)", REMARK, "2400") is None


def test_no_condition_of_a_vorgang_searches_its_neighbours():
    assert compiled("Wenn STS+Z23+Z34 vorhanden", "SG5+24") is None


@pytest.mark.parametrize(
    "sentence",
    [
        "Wenn BGM+Z59 vorhanden und es regnet",
        "Wenn BGM+Z59 oder STS+Z23 vorhanden",
        "Wenn BGM+Z59 (außer sonntags) vorhanden",
        "Wenn BGM+Z5 9 vorhanden",
        "Wenn BGM+Z59/Q99 vorhanden",
        "Wenn QQQ+Z59 vorhanden",
        "Wenn BGM+Z59",
        "Wenn in dieser SG8 das RFF+Z46 vorhanden",
        "Wenn FTX+ACB vorhanden",
        "Wenn kein BGM+Z59 nicht vorhanden",
        "Wenn BGM DE1001 mit Code Z59 nicht vorhanden",
        "Wenn MP-ID in NAD+MS in der Rolle LFN",
        "Wenn MP-ID in NAD+MS aus Sparte",
        "Wenn DTM+137 im DE2380 < 202713012200?+00",
        "Segment ist genau viermal anzugeben",
    ],
)
def test_it_declines_when_in_doubt(sentence):
    assert compiled(sentence, REMARK) is None


def outcomes(draft, host, conditions):
    """What each of the conditions says, wherever the message has the place."""
    context = Context(draft.tree, draft.world.knowledge())
    leaves = [CellBinder({}, lambda _: False).rule(condition, host).leaves()[0] for condition in conditions]
    for group in (draft.tree, *draft.tree.walk()):
        if isinstance(group, Group) and group.node is host.node.parent:
            for one in group.children.get(host.node) or ([] if host.slot else [None]):
                value = one.values[host.slot.index] if host.slot else ""
                yield [leaf.applies(context.at(group, one, value)) for leaf in leaves]


def disagreements(table, grammars, bundled, hosts):
    """On messages that make the bundled predicate true and false, in up to three use cases."""
    tried = 0
    for key in list(dict.fromkeys(host.pid for host in hosts))[:3]:
        factory = Factory(table.use_case(key), Setting(FV2610.valid_from))
        paths = [one.path for one in analysis_of(factory.use_case).obligations if f"/{bundled.name}/" in one.path]
        for draft in filter(None, [factory.smallest, factory.fullest, *map(factory.meeting, paths[:4])]):
            for host in (host for host in hosts if host.pid == key):
                for one, other in outcomes(draft, host, (grammars, bundled)):
                    tried += 1
                    yield from [key] if {one, other} == {True, False} else []
    assert tried, bundled.name


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(t.name, marks=[] if t.name in ("UTILTS", "PRICAT") else pytest.mark.sweep)
        for t in FV2610.tables
        if t.name != "CONTRL"  # the grammar declines all of its sentences, so there is nothing to compare
    ],
)
def test_it_agrees_with_the_bundled_predicates(reference_dir, name):
    known, counts, wrong = citations(name), Counter(), {}
    table = known.table
    for number, sentence in sentences_of(read_document(reference_dir / "tables/FV2610" / f"{name}.ahb.json")).items():
        if number not in known.hosts or FV2610.is_hint(number):
            continue
        grammars, bundled = compile_sentence(number, sentence, known), table.conditions[number]
        if grammars is None or known.lost_paths(grammars, {}, every=True):
            counts["declined"] += 1
            continue
        hosts = [host.but(conditions=table.conditions) for host in known.hosts[number]]
        meanings = ([meaning.of_condition(one, table.conditions, h) for one in (grammars, bundled)] for h in hosts)
        hosts = [host for host, (one, other) in zip(hosts, meanings, strict=True) if one != other]
        counts["same on messages" if hosts else "same"] += 1
        if hosts and (grammars.kind, bundled.kind) != ("precondition", "precondition"):
            wrong[number] = grammars.clauses, bundled.clauses
        elif hosts and (keys := set(disagreements(table, grammars, bundled, hosts))):
            wrong[number] = grammars.clauses, bundled.clauses, keys
    print(name, dict(counts))
    assert not wrong
    assert counts["same"], "a grammar that declines every sentence would agree too"
