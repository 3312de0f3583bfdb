"""Compiles the conditions that are worded in a regular way: presence, code, role, date, format and repetition.

A pattern has to account for every word, and whatever it names has to be in the MIG. Otherwise the grammar raises
`DoubtError` and the condition stays to do, since a wrong guess would accuse a system.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, datetime

from ahbcert.edifact.dates import GERMANY
from ahbcert.edifact.elements import PARTY_ID
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.importer.conditions.citations import Citations
from ahbcert.rulebook.importer.conditions.wording import DoubtError, Segment, one_of, resolve, skeleton_of
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import ROLES

Compiled = tuple[str, list[tuple[str, str]]]
"""The gloss and the clauses."""
Parts = dict[str, str]

_RELATIONS = {"<": "<", "≤": "<=", "<=": "<=", ">": ">", "≥": ">=", ">=": ">=", "≠": "!=", "": "="}
_TIMES = {"einmal": 1, "zweimal": 2, "dreimal": 3, "viermal": 4, "fünfmal": 5}
_FORMATS = (
    (
        r"(?:Wert kann mit )?max(?:\.|imal) (\d\d?) Nachkommastellen(?: angegeben werden)?",
        r'this ~ "-?\d+([.,]\d{0,@})?"',
    ),
    (r"max(?:\.|imal) (\d\d?) Vorkommastellen", r'this ~ "-?\d{1,@}([.,]\d+)?"'),
    (r"keine Nachkommastellen?()", r'this ~ "-?\d+[.,]?"'),
    (r"genau (\d\d?) Stellen", "len(this) = @"),
    (r"max(?:\.|imal) (\d\d?) Stellen", "len(this) <= @"),
    (r"HHMM = (\d{4})", r'this ~ "\d{8}@.*"'),
    (r"Mögliche Werte: 0 bis n()", r'this ~ "\d+"'),
    (r"Mögliche Werte: 1 bis n()", r'this ~ "0*[1-9]\d*"'),
)

_PIECES = {
    "SCOPE": r"hier (?P<scope>G\d+|nachricht|vorgang)",
    "CHAIN": r"(?:(?:das|die|der|ein|eine) )?(?P<chain>(?:G\d+ )?S\d+(?: (?:das |ein )?(?:G\d+ )?S\d+)*)",
    "SAME": r"hier (?P<same>segment|(?:G\d+ )?S\d+)",
    "ELEMENT": r"(?:(?:im|in|das) )?(?P<element>D\d+)",
    "CODES": r"(?:= |mit |(?:der|mit|mit dem) (?:code|wert) )?(?P<codes>C\d+)",
    "PRESENT": r"(?P<not>nicht )?vorhanden",
    "PARTY": r"mp-id in (?:G\d+ )?(?P<party>S\d+)",
    "BOUND": rf"(?P<bound>genau|nur|mindestens|maximal|höchstens|bis zu) (?P<times>{'|'.join(_TIMES)})",
    "PER": r"je (?P<per>G\d+(?: S\d+)?|S\d+|nachricht|vorgang)",
    "ITEM": r"(?:(?:die|das) )?(?P<item>segment bzw\. segmentgruppe|segmentgruppe|segment|G\d+(?: S\d+)?)",
}


def _pattern(template: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"\b[A-Z]{3,}\b", lambda name: f"(?:{_PIECES[name[0]]})", template))


class _Compiler:
    def __init__(self, name: str, sentence: str, citations: Citations) -> None:
        self.mig = citations.table.mig
        self.hosts = citations.hosts[name]
        self.words = skeleton_of(sentence, {node.tag for node in self.mig.root.walk() if not node.is_group})

    def codes(self, placeholder: str) -> tuple[str, ...]:
        return tuple(self.words[placeholder].split("/"))

    def groups_around(self, name: str, *, own: bool) -> list[Node]:
        """Returns, for each place that cites the condition, the group of that name around it.

        With `own`, a group's own row counts as within the group.
        """
        around = [[*([host.node] if own else []), *host.node.ancestors()] for host in self.hosts]
        found = [next((group for group in groups if group.tag == name), None) for groups in around]
        if None in found:
            raise DoubtError
        return list(filter(None, found))

    def scope(self, text: str | None, *, own: bool = True) -> str:
        """Returns the scope that the words name. In "derselben SG8 SEQ+Z01", the segment only identifies the group."""
        if text is None:
            return ""
        if text == "nachricht":
            return "msg"
        if text == "vorgang":
            units = {host.layout.unit(host.node) for host in self.hosts}
            if len({unit.tag for unit in units}) > 1 or any(unit.parent is None for unit in units):
                raise DoubtError
            return self.groups_around(units.pop().tag, own=own)[0].tag
        name, *opener = (self.words[word] for word in text.split())
        groups = self.groups_around(name, own=own)
        if opener and any(group.opener not in resolve(opener[0], self.mig).nodes for group in groups):
            raise DoubtError
        return name

    def chain(self, text: str) -> list[Segment]:
        segments, group = [], ""
        for word in text.split():
            if word[0] == "G":
                group = self.words[word]
            elif word[0] == "S":
                segments.append(resolve(self.words[word], self.mig, group))
                group = ""
        for outer, inner in zip(segments, segments[1:], strict=False):  # noqa: RUF007
            if not all(node.opens_group for node in outer.nodes) or outer.tag == inner.tag:
                raise DoubtError
        return segments

    def path(self, parts: Parts, last_test: Callable[[Segment], str] | None = None) -> str:
        scope, segments = self.scope(parts.get("scope")), self.chain(parts["chain"])
        last = segments[-1]
        first = segments[0]
        if first.tests and not first.qualifiers and len(first.nodes) > 1 and not first.nodes[0].opens_group:
            raise DoubtError  # its code comes from an outside list, and nothing says which variant holds it
        if scope.startswith("SG"):
            groups = self.groups_around(scope, own=True)
            if len(segments) > 1 and segments[0].tag == groups[0].opener.tag:
                if any(group.opener not in segments[0].nodes for group in groups):
                    raise DoubtError
                del segments[0]  # it only names the group
            asks_for_variant = last.tag == groups[0].opener.tag
            held = (
                host.layout.nodes.intersection(group.walk()) for host, group in zip(self.hosts, groups, strict=True)
            )
            if not asks_for_variant and any(nodes.isdisjoint(last.nodes) for nodes in held):
                # the group around the citing row can never hold the segment, so another group is meant
                raise DoubtError
        elif not scope and segments[0].also_elsewhere:
            raise DoubtError
        if not scope and any(host.node.opener in one.nodes for host in self.hosts for one in segments):
            raise DoubtError  # this very segment, or any like it?
        vorgaenge = (host.node for host in self.hosts if host.node is host.layout.unit(host.node))
        if not scope and any(node in first.nodes for vorgang in vorgaenge for node in vorgang.walk()):
            raise DoubtError  # on a Vorgang's own row, a path without a scope would search its neighbours too
        steps = [one.step() for one in segments[:-1]] + [last.step(*([last_test(last)] if last_test else []))]
        return (f"{scope}:" if scope else "") + "/".join(steps)

    def presence(self, parts: Parts) -> Compiled:
        path, negated = self.path(parts), "not" in parts or "none" in parts
        if "not" in parts and ("none" in parts or ("/" in path and ("|" in path or " in {" in path))):
            raise DoubtError
        test = f"{'not ' if negated else ''}exists({path})"
        return f"There is {'no' if negated else 'a'} {path}.", [("when", test)]

    def code(self, parts: Parts) -> Compiled:
        codes, element = self.codes(parts["codes"]), self.words[parts["element"]][2:]
        path = self.path(parts, lambda last: one_of(f".{last.key_of(element, codes)}", codes))
        return f"There is a {path}.", [("when", f"exists({path})")]

    def own_code(self, parts: Parts) -> Compiled:
        codes, openers = self.codes(parts["codes"]), [host.node.opener for host in self.hosts]
        for named in filter(None, (parts.get("chain"), parts["same"].removeprefix("segment"))):
            (segment, *more) = self.chain(named)
            if more or segment.tests or not set(openers) <= set(segment.nodes):
                raise DoubtError
        if any(host.slot is None for host in self.hosts):
            raise DoubtError
        key = Segment(openers[0].tag, openers, (), []).key_of(self.words[parts["element"]][2:], codes)
        return f"DE{key} of this segment holds {' or '.join(codes)}.", [("when", one_of(f".{key}", codes))]

    def party(self, parts: Parts) -> Compiled:
        party = {"NAD+MS": "MS", "NAD+MR": "MR"}.get(self.words[parts["party"]])
        if party is None:
            raise DoubtError
        who = "sender" if party == "MS" else "receiver"
        if "sparte" in parts:
            return f"The {who} is of {parts['sparte'].title()}.", [
                ("when", f"sparte({party}) = {parts['sparte'].title()}")
            ]
        roles = self.codes(parts["codes"])
        if not set(roles) <= set(ROLES):
            raise DoubtError
        test = one_of(f"role({party})", roles)
        gloss = f"The {who} {'does not act' if 'not' in parts else 'acts'} as {' or '.join(roles)}."
        return gloss, [("when", f"not ({test})" if "not" in parts else test)]

    def own_sparte(self, parts: Parts) -> Compiled:
        if any(host.slot is None or host.slot.id != PARTY_ID for host in self.hosts):
            raise DoubtError
        sparte = parts["sparte"].title()
        return f"The party is of {sparte}.", [("require", f"sparte(this) = {sparte}")]

    def date(self, parts: Parts) -> Compiled:
        (segment, *more) = self.chain(parts["chain"])
        if more or self.words[parts["element"]] != "DE2380" or [node.depth for node in segment.nodes] != [1]:
            raise DoubtError
        if segment.nodes[0] in (host.node for host in self.hosts):
            raise DoubtError  # a precondition, or a restriction of this value?
        try:
            instant = datetime.strptime(self.words[parts["instant"]][:12], "%Y%m%d%H%M").replace(tzinfo=UTC)
        except ValueError:
            raise DoubtError from None
        local = instant.astimezone(GERMANY)
        if local.hour == 2:
            raise DoubtError  # the hour that German time may have twice
        day, relation = f"{local:%Y-%m-%d %H:%M}".removesuffix(" 00:00"), _RELATIONS[parts["relation"]]
        test = f'msg:{segment.step()}.2380 {relation} date("{day}")'
        return f"{segment.step()} is {relation} {day}.", [("when", test)]

    def repetition(self, parts: Parts) -> Compiled:
        counts_a_code = parts.get("item") == "code"
        if any(not (host.slot and host.slot.codes) if counts_a_code else host.slot for host in self.hosts):
            raise DoubtError
        if parts.get("item", "")[:1] == "G":
            own = self.groups_around(self.scope(parts["item"]), own=True)
            if own != [host.node for host in self.hosts]:
                raise DoubtError
        times, per = _TIMES[parts["times"]], parts.get("per")
        bounds = {"genau": (times, times), "nur": (1, times), "mindestens": (times, "n"), "bis zu": (1, times)}
        least, most = bounds.get(parts.get("bound", "genau"), (0, times))
        if per is not None and per[0] == "S":
            if self.words[per] != "UNH":
                raise DoubtError
            per = "nachricht"
        within = self.scope(per, own=False)
        clause = f"{least}..{most}" + (f" in {within}" if within else "")
        count = f"{least} or more" if most == "n" else least if least == most else f"{least} to {most}"
        return f"Its count{f' in {within}' if within else ''} is {count}.", [("repeat", clause)]


_RULES: list[tuple[re.Pattern[str], Callable[[_Compiler, Parts], Compiled]]] = [
    (_pattern(template), action)
    for template, action in (
        (r"wenn PARTY (?:in der|mit) rolle (?P<codes>C\d+)(?: PRESENT| ist)?", _Compiler.party),
        (r"wenn PARTY aus (?:der )?sparte (?P<sparte>strom|gas)(?: ist)?", _Compiler.party),
        (r"(?:nur )?mp-id (?:nur )?aus sparte (?P<sparte>strom|gas)", _Compiler.own_sparte),
        (r"wenn ELEMENT SAME CODES vorhanden", _Compiler.own_code),
        (r"wenn ELEMENT dieses (?P<same>segment)s CODES vorhanden", _Compiler.own_code),
        (r"wenn SAME ELEMENT CODES(?: vorhanden)?", _Compiler.own_code),
        (r"wenn SAME CODES ELEMENT vorhanden", _Compiler.own_code),
        (r"wenn CHAIN ELEMENT SAME CODES vorhanden", _Compiler.own_code),
        (r"wenn CHAIN ELEMENT (?P<relation>[<>≤≥]) (?P<instant>T\d+)", _Compiler.date),
        (r"wenn (?:SCOPE )?(?:(?P<none>keine?) )?CHAIN PRESENT", _Compiler.presence),
        (r"wenn (?:(?P<none>keine?) )?CHAIN SCOPE PRESENT", _Compiler.presence),
        (r"wenn (?:SCOPE )?(?:in |im )?CHAIN ELEMENT CODES(?: vorhanden)?", _Compiler.code),
        (r"(?:ITEM )?ist BOUND (?:PER )?anzugeben", _Compiler.repetition),
        (r"(?:der )?(?P<item>code) (?:ist )?BOUND PER(?: anzugeben)?", _Compiler.repetition),
        (r"(?P<item>code) (?P<times>einmal) PER", _Compiler.repetition),
        (r"PER ist ITEM BOUND anzugeben", _Compiler.repetition),
    )
]


def _format(sentence: str) -> Compiled | None:
    text = " ".join(sentence.split()).rstrip(".").removeprefix("Format: ").removeprefix("Format: ")
    for pattern, test in _FORMATS:
        if match := re.fullmatch(pattern, text):
            return "A format.", [("require", test.replace("@", match[1]))]
    if match := re.fullmatch(r"Möglicher Wert: ?(<=|>=|[<>≤≥≠]|) ?(-?\d{1,12})", text):
        relation, number = _RELATIONS[match[1]], match[2]
        # Only with a decimal mark is equality one of numbers.
        test = f"this {relation} {number}" + (".0" if relation in ("=", "!=") else "")
        return f"A number {relation} {number}.", [
            ("require", test),
            *([("suggest", number)] if relation == "=" else []),
        ]
    return None


def compile_sentence(name: str, sentence: str, citations: Citations) -> Condition | None:
    number = int(name) if name.isdecimal() else 0
    if 900 < number < 1000:
        found = _format(sentence)
        return Condition(name, "", *found) if found else None
    try:
        compiler = _Compiler(name, sentence, citations)
        for pattern, action in _RULES:
            if (action is _Compiler.repetition) == (2000 <= number < 2500) and (
                match := pattern.fullmatch(compiler.words.text)
            ):
                parts = {key: value for key, value in match.groupdict().items() if value is not None}
                return Condition(name, "", *action(compiler, parts))
    except DoubtError:
        pass
    return None
