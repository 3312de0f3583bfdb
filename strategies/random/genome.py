"""A random valid message, grown from a short string of bytes.

Each byte is a gene that switches some choices of the recipe on, whatever its place in the string. So Hypothesis
draws once for a whole message, and each gene that it takes away leaves the rest of the message as it was.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2s

from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.compiler import Reads
from ahbcert.strategies.build.builder import build
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import Key, Recipe
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.doubts import TOLERATED_DOUBTS, doubtful_rows, reading_doubts
from ahbcert.strategies.search.repair import defects_of
from ahbcert.strategies.world import admitted_agencies

FEWEST_GENES = 64
MOST_GENES = 256
_KINDS_OF_GENE = 255
"""The byte 0 is no gene."""
_MOST_BUILDS = 5
_LONG_MESSAGE = 150
"""Segments. Such a message is a time series, and a second one in it seldom pays for its time."""
_ONE_GLN_IN = 6
_ONE_INSISTS_IN = 8
"""Two rows that allow each other appear only if a choice may overrule the AHB at first."""


@dataclass(frozen=True)
class Genome:
    genes: bytes
    salt: int
    """Changes what each gene chooses."""


@lru_cache(maxsize=1 << 16)
def _digest(*parts: object) -> int:
    return int.from_bytes(blake2s(repr(parts).encode(), digest_size=6).digest())


def _gln_keys(factory: Factory) -> dict[str, Key]:
    parties = [party for party in ("MS", "MR") if "9" in (admitted_agencies(factory.use_case, party) or ())]
    return {party: (f"{party}/gln", None) for party in parties}


@lru_cache(maxsize=16)
def loci_of(factory: Factory) -> dict[Key, int]:
    """The choices of the fullest message, numbered so that as few as can be share a gene."""
    recipe = factory.smallest.recipe.copy()
    recipe.full, recipe.draw = True, lambda _key, _size: 0
    recipe = build(recipe).recipe
    return {key: at % _KINDS_OF_GENE for at, key in enumerate([*_gln_keys(factory).values(), *recipe.choices])}


def _recipe_of(factory: Factory, genome: Genome) -> Recipe:
    loci = loci_of(factory)
    size = min(max(len(loci), 1), _KINDS_OF_GENE)
    active = {(gene - 1) % size: gene for gene in sorted(genome.genes) if gene}

    is_modest = len(factory.segments(factory.smallest)) > _LONG_MESSAGE and genome.salt % _ONE_INSISTS_IN != 2

    def choose(key: Key, among: int) -> int:
        if is_modest and key[0].endswith("/count"):
            return 0
        gene = active.get(loci[key] if key in loci else _digest(key) % size)
        return 0 if gene is None else _digest(key, gene, genome.salt) % among

    recipe = factory.smallest.recipe.copy()
    recipe.draw, recipe.skip_forbidden_rows = choose, genome.salt % _ONE_INSISTS_IN != 1
    recipe.gln |= {party for party, key in _gln_keys(factory).items() if choose(key, _ONE_GLN_IN) == 1}
    return recipe


def grown(factory: Factory, genome: Genome) -> Draft:
    """Choices that lead to a defect are given up. Rejecting the example instead would starve Hypothesis."""
    if not any(genome.genes):
        return factory.smallest
    recipe = _recipe_of(factory, genome)
    for _ in range(_MOST_BUILDS):
        draft = build(recipe)
        recipe = draft.recipe
        troubles = _troubles(factory, draft)
        if not troubles:
            recipe.draw = None
            return draft
        usual = factory.smallest.recipe.choices
        made = [key for key, choice in recipe.choices.items() if choice and key not in usual]
        given_up = {key for around in troubles for key in _nearest(made, around)}
        if not given_up:
            break
        recipe.choices |= dict.fromkeys(given_up, 0)
    return grown(factory, Genome(bytes(sorted(set(genome.genes)))[1::2], genome.salt))


@lru_cache(maxsize=16)
def _unavoidable(factory: Factory) -> set[object]:
    doubts = defects_of(factory.smallest) + reading_doubts(factory.smallest)
    return {*(defect.path for defect in doubts), *doubtful_rows(factory.smallest)}


def _troubles(factory: Factory, draft: Draft) -> list[list[Node]]:
    """For each defect, and each doubt that the smallest message does without: its row, then those that it reads."""
    known, fields = _unavoidable(factory), factory.use_case.fields
    found = [[node] for node in doubtful_rows(draft) if node not in known]
    defects = [
        defect for defect in defects_of(draft) if defect.doubt not in TOLERATED_DOUBTS or defect.path not in known
    ]
    for defect in defects or [doubt for doubt in reading_doubts(draft) if doubt.path not in known]:
        reads = defect.cell.reads if defect.cell else Reads()
        found.append([defect.node, *reads.nodes, *(fields[slot].node for slot in reads.slots if slot in fields)])
    return found


def _nearest(made: list[Key], around: list[Node]) -> list[Key]:
    """The likeliest cause among the choices: a repetition, else one made in the row or ever further around it."""
    counts = {f"{outer.place}/count" for node in around for outer in (node, *node.ancestors())}
    repeated = [key for key in made if key[0] in counts]
    if repeated:
        return repeated
    for node in (around[0], *around[0].ancestors()):
        # The message itself is too wide a guess, so what the row reads comes first.
        places = tuple(f"{one.place}/" for one in (around if node.depth <= 1 else [node]))
        if within := [key for key in made if f"{key[0]}/".startswith(places)]:
            return within
    return [key for key in made if key[1] is None]


def simpler_genomes(genome: Genome) -> Iterator[Genome]:
    """With ever shorter runs of its genes taken away."""
    genes = bytes(sorted(set(genome.genes) - {0}))
    length = len(genes)
    while length:
        for start in range(0, len(genes), length):
            yield Genome(genes[:start] + genes[start + length :], genome.salt)
        length //= 2
