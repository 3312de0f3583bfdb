"""A random valid message, grown from a short string of bytes.

Each byte is a gene that switches some choices of the recipe on, whatever its place in the string. So Hypothesis
draws once for a whole message, and each gene that it takes away leaves the rest of the message as it was.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2s

from ahbcert.strategies.building import Draft, build
from ahbcert.strategies.recipe import Key, Recipe
from ahbcert.strategies.solving import solve
from ahbcert.strategies.workshop import Workshop
from ahbcert.strategies.world import admitted_agencies

FEWEST_GENES = 64
MOST_GENES = 256
_KINDS_OF_GENE = 255
"""The byte 0 is no gene."""
_REPAIRS = 3
_ONE_GLN_IN = 6


@dataclass(frozen=True)
class Genome:
    genes: bytes
    salt: int
    """Changes what each gene chooses."""


def _digest(*parts: object) -> int:
    return int.from_bytes(blake2s(repr(parts).encode(), digest_size=6).digest())


def _gln_keys(workshop: Workshop) -> dict[str, Key]:
    parties = [party for party in ("MS", "MR") if "9" in (admitted_agencies(workshop.use_case, party) or ())]
    return {party: (f"{party}/gln", None) for party in parties}


@lru_cache(maxsize=16)
def loci_of(workshop: Workshop) -> dict[Key, int]:
    """The choices of the fullest message, numbered so that as few as can be share a gene."""
    recipe = workshop.smallest.recipe.copy()
    recipe.full, recipe.draw = True, lambda _key, _size: 0
    build(workshop.use_case, recipe, workshop.setting)
    return {key: at % _KINDS_OF_GENE for at, key in enumerate([*_gln_keys(workshop).values(), *recipe.choices])}


def _recipe_of(workshop: Workshop, genome: Genome) -> Recipe:
    loci = loci_of(workshop)
    size = min(max(len(loci), 1), _KINDS_OF_GENE)
    active = {(gene - 1) % size: gene for gene in sorted(genome.genes) if gene}

    def choose(key: Key, among: int) -> int:
        gene = active.get(loci[key] if key in loci else _digest(key) % size)
        return 0 if gene is None else _digest(key, gene, genome.salt) % among

    recipe = workshop.smallest.recipe.copy()
    recipe.draw = choose
    recipe.gln |= {party for party, key in _gln_keys(workshop).items() if choose(key, _ONE_GLN_IN) == 1}
    return recipe


def grown(workshop: Workshop, genome: Genome) -> Iterator[Draft]:
    """The genome's message, then those with ever fewer of its genes, down to the smallest."""
    genes = sorted(set(genome.genes) - {0})
    while genes:
        recipe = _recipe_of(workshop, Genome(bytes(genes), genome.salt))
        draft = solve(workshop.use_case, recipe, workshop.setting, seed="drawn", tries=_REPAIRS)
        if draft is not None:
            draft.recipe.draw = None
            yield draft
        # Giving up some genes keeps the example, where rejecting it would starve Hypothesis.
        genes = [gene for gene in genes if _digest(gene, len(genes), genome.salt) % 3] if len(genes) > 3 else genes[1:]
        genes = genes[1:]
    yield workshop.smallest


def simpler_genomes(genome: Genome) -> Iterator[Genome]:
    """With ever shorter runs of its genes taken away."""
    genes = bytes(sorted(set(genome.genes) - {0}))
    length = len(genes)
    while length:
        for start in range(0, len(genes), length):
            yield Genome(genes[:start] + genes[start + length :], genome.salt)
        length //= 2
