"""Reduces a condition's sentence to words and placeholders, and looks up its segments in the MIG."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ahbcert.rulebook.mig import Mig, Node, Slot

_NAME = re.compile(r"(?<=[A-Z0-9])\s*\((?:[^()]|\([^()]*\))*\)")
_QUALIFYING = re.compile(r"\b(?:außer|ausgenommen|nur|wenn|sofern|falls)\b|[A-Z]{3}\s?\+|DE\s?\d{4}", re.IGNORECASE)
_CODE = r"[A-Z0-9Ü][A-Z0-9_]*"
_CODES = rf"{_CODE}(?:/{_CODE})*"
_TOKEN = re.compile(r"[^\s,„“”\"]+")
_SIGNS = {"<=": "≤", ">=": "≥", "<>": "≠"}
_SAME_WORDS = (
    (r"\b(?:in (?:dieser|diesem|derselben|demselben|der selben|dem selben)|im (?:selben|demselben))\b", "hier"),
    (r"\bvorhanden ist\b", "vorhanden"),
    (r"\b(ein|zwei|drei|vier|fünf) mal\b", r"\1mal"),
    (r"\bmindesten\b", "mindestens"),
    (r"\bmax\.", "maximal"),
    (r"\bpro\b", "je"),
)


class DoubtError(Exception):
    """The sentence may mean more than one thing, or names what the MIG lacks."""


@dataclass
class Skeleton:
    """A sentence with placeholders.

    `G1` stands for a group, `S2` for a segment, `D3` for a data element, `C4` for codes, and `T5` for an instant.
    """

    text: str
    tokens: list[str]

    def __getitem__(self, placeholder: str) -> str:
        return self.tokens[int(placeholder[1:])]


def skeleton_of(sentence: str, tags: set[str]) -> Skeleton:
    if any(_QUALIFYING.search(name) for name in _NAME.findall(sentence)):
        raise DoubtError  # the brackets hold more than a name
    text = _NAME.sub(" ", sentence).strip().rstrip(".")
    text = re.sub(r"(?<=[a-zäöü])- (?=[a-zäöü])", "", text)
    text = re.sub(r"\s*([/+:])\s*", r"\1", re.sub(r"\s*-\s+", "-", text))
    tokens = [_SIGNS.get(token, token) for token in _TOKEN.findall(re.sub(r"(<=|>=|<>|[=<>≤≥≠])", r" \1 ", text))]
    words = [f"{kind}{at}" if (kind := _kind(token, tags)) else token.lower() for at, token in enumerate(tokens)]
    text = " ".join(words)
    for pattern, word in _SAME_WORDS:
        text = re.sub(pattern, word, text)
    return Skeleton(text, tokens)


def _kind(token: str, tags: set[str]) -> str:
    if re.fullmatch(r"SG\d+", token):
        return "G"
    if re.fullmatch(r"DE\d{4}", token):
        return "D"
    if token[:3] in tags and re.fullmatch(rf"...(?:\+(?:{_CODES}|xxx)?(?::(?:{_CODES})?)*)*", token):
        return "S"
    if re.fullmatch(r"\d{12}\?\+00", token):
        return "T"
    return "C" if re.fullmatch(_CODES, token) and token != "SG" else ""


@dataclass
class Segment:
    """A segment as a sentence names it, with the variants of the MIG that it can be."""

    tag: str
    nodes: list[Node]
    qualifiers: tuple[str, ...]
    tests: list[str]
    also_elsewhere: bool = False
    """Whether the segment also occurs outside the group that the sentence names."""

    def step(self, *more: str) -> str:
        tests = [*self.tests, *more]
        qualifier = f"+{'|'.join(self.qualifiers)}" if self.qualifiers else ""
        return self.tag + qualifier + (f"[{' and '.join(tests)}]" if tests else "")

    def key_of(self, element: str, codes: tuple[str, ...] = ()) -> str:
        """Returns the key of the data element, if just one place in the segment can hold these codes."""
        slots = [slot for node in self.nodes for slot in node.slots if slot.id == element and not slot.unused]
        keys = {slot.key for slot in slots if not codes or _admits(slot, codes)}
        if len(keys) != 1 or not all(any(_admits(slot, (code,)) for slot in slots) for code in codes):
            raise DoubtError
        return keys.pop()


def one_of(value: str, codes: tuple[str, ...] | list[str]) -> str:
    literals = [f'"{code}"' if code.isdigit() and len(code) > 3 else code for code in codes]
    return f"{value} = {literals[0]}" if len(codes) == 1 else f"{value} in {{{', '.join(literals)}}}"


def _admits(slot: Slot, codes: tuple[str, ...]) -> bool:
    if slot.codes and not slot.open_codes:
        return not set(codes).isdisjoint(slot.codes)
    return any(slot.shortest <= len(code) <= slot.longest for code in codes)


def resolve(token: str, mig: Mig, group: str = "") -> Segment:
    tag, *elements = token.split("+")
    given = {
        (element, component): tuple(codes.split("/"))
        for element, text in enumerate(elements)
        for component, codes in enumerate(text.split(":"))
        if codes not in ("", "xxx")
    }
    every = [node for node in mig.root.walk() if node.tag == tag]
    fitting = {node: slots for node in every if len(slots := _slots_at(node, given)) == len(given)}
    # A variant that lists the code is meant, rather than one that takes any text there.
    fitting = {node: slots for node, slots in fitting.items() if slots and slots[0].codes} or fitting
    if not fitting and len(given) == 1:
        # Sentences often put the qualifier at the wrong place, as in IMD+Z01 for IMD++Z01.
        (codes,) = given.values()
        qualified = ((node, node.qualifier) for node in every if node.qualifier)
        fitting = {node: [slot] for node, slot in qualified if set(codes) & set(slot.codes)}
    inside = [node for node in fitting if not group or any(outer.tag == group for outer in node.ancestors())]
    if not inside:
        raise DoubtError
    segment = Segment(tag, inside, (), [], also_elsewhere=len(inside) < len(fitting))
    fitting = {node: fitting[node] for node in inside}
    for at, codes in enumerate(given.values()):
        slots = [found[at] for found in fitting.values()]
        keys = {slot.key for slot in slots}
        if len(keys) > 1 or not all(any(_admits(slot, (code,)) for slot in slots) for code in codes):
            raise DoubtError
        rivals = [node.qualifier for node in every if node.qualifier and set(codes) & set(node.qualifier.codes)]
        is_qualifier = all(found[at] is node.qualifier for node, found in fitting.items())
        if at == 0 and is_qualifier and all(rival.key in keys for rival in rivals):
            segment.qualifiers = codes
        else:
            segment.tests.append(one_of(f".{slots[0].key}", codes))
    return segment


def _slots_at(node: Node, given: dict[tuple[int, int], tuple[str, ...]]) -> list[Slot]:
    placed = ((slot, given.get((slot.element, slot.component))) for slot in node.slots if not slot.unused)
    return [slot for slot, codes in placed if codes and _admits(slot, codes)]
