"""Splits an interchange into messages, and nests their segments as the MIGs do."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache

# The segments in brackets belong to the group that the segment before them opens.
UTILMD = "BGM DTM RFF NAD IDE(IMD DTM STS FTX AGR LOC RFF(DTM) SEQ(RFF PIA QTY(DTM) CCI(CAV)) NAD(RFF CTA(COM)))"
NESTING = {
    "APERAK": "BGM DTM RFF(DTM) NAD ERC(FTX RFF(FTX))",
    "COMDIS": "BGM RFF DTM CUX NAD(CTA COM) DOC(MOA AJT(FTX))",
    "CONTRL": "UCI UCM(UCS(UCD))",
    "IFTSTA": "BGM DTM NAD EQD(RFF LOC(DTM) STS) CNI(LOC STS(RFF DTM NAD(CTA(COM)) GID(FTX) EFI(DTM QTY)))",
    "INSRPT": "BGM DTM NAD DOC(RFF NAD(CTA(COM)) LIN(DTM STS FTX NAD(LOC RFF)))",
    "INVOIC": "BGM DTM IMD FTX GEI RFF(DTM) NAD(RFF CTA(COM) LOC) CUX PYT(DTM) LIN(QTY DTM MOA PRI TAX ALC(PCD MOA)) "
    "UNS MOA(RFF(DTM)) TAX(MOA)",
    "MSCONS": "BGM DTM RFF(DTM) NAD(LOC(DTM RFF CCI LIN(PIA QTY(DTM STS)))) UNS",
    "ORDCHG": "BGM DTM RFF NAD UNS",
    "ORDERS": "BGM DTM IMD FTX RFF NAD(CTA(COM) LOC RFF) LIN(PIA IMD DTM FTX CCI(CAV) RFF LOC QTY) UNS",
    "ORDRSP": "BGM DTM IMD RFF AJT(FTX) NAD(CTA(COM)) CUX LIN(FTX) UNS MOA",
    "PARTIN": "BGM DTM RFF(DTM) NAD(FII FTX RFF CCI(DTM CAV) CTA(COM)) UNS",
    "PRICAT": "BGM DTM RFF NAD(LOC) CUX PGI(LIN(PIA IMD PRI(RNG DTM)))",
    "QUOTES": "BGM DTM IMD FTX RFF CUX NAD(CTA(COM) LOC) LIN(PIA IMD DTM GIN FTX CCI(CAV) PRI(RNG) RFF NAD) UNS",
    "REMADV": "BGM DTM RFF NAD(CTA(COM)) CUX DOC(MOA DTM RFF AJT(RFF FTX) DLI(AJT(RFF FTX))) UNS MOA",
    "REQOTE": "BGM DTM IMD FTX RFF NAD(CTA(COM) LOC RFF) LIN(PIA CCI FTX) UNS",
    "UTILMD_Gas": UTILMD,
    "UTILMD_Strom": UTILMD,
    "UTILTS": "BGM DTM NAD(CTA(COM)) IDE(LOC DTM STS FTX RFF(DTM) SEQ(RFF CCI(CAV) DTM QTY))",
}


@dataclass(eq=False)
class Segment:
    """A segment, with the rest of the group that it opens as its children."""

    tag: str
    elements: list[list[str]]
    children: list["Segment"] = field(default_factory=list)

    def get(self, element, component=0):
        """Gives a value, or "" if there is none. Both positions count from 0, after the tag."""
        try:
            return self.elements[element][component]
        except IndexError:
            return ""

    @property
    def qualifier(self):
        return self.get(0)

    @property
    def value(self):
        """The value of a DTM, RFF, QTY, MOA, PRI or PCD."""
        return self.get(0, 1)

    def matches(self, tag, qualifiers):
        return self.tag == tag and (not qualifiers or self.qualifier in qualifiers)

    def all(self, tag, *qualifiers):
        return [child for child in self.children if child.matches(tag, qualifiers)]

    def first(self, tag, *qualifiers):
        return next((child for child in self.children if child.matches(tag, qualifiers)), None)

    def walk(self):
        yield self
        for child in self.children:
            yield from child.walk()

    def anywhere(self, tag, *qualifiers):
        return [segment for segment in self.walk() if segment.matches(tag, qualifiers)]

    def __str__(self):
        return "+".join([self.tag, *(":".join(element) for element in self.elements)])


@dataclass(eq=False, kw_only=True)
class Message(Segment):
    """The UNH segment, with the whole message below it."""

    type: str
    decimal_mark: str
    interchange_reference: str
    arrival: date
    length: int = 1

    def number(self, text):
        """Reads a number that is written with the file's decimal mark, or gives None."""
        if re.fullmatch(rf"-?[0-9]+({re.escape(self.decimal_mark)}[0-9]+)?", text):
            return Decimal(text.replace(self.decimal_mark, "."))
        return None


def read(data, day):
    text = data.decode("latin-1")
    service = ":+.? '"
    if text.startswith("UNA"):
        service, text = text[3:9], text[9:]
    messages, reference, open_groups = [], "", []
    for segment in split(text, service):
        if segment.tag == "UNB":
            reference = segment.get(4)
        elif segment.tag == "UNH":
            kind = segment.get(1)
            if kind == "UTILMD":
                kind += "_Gas" if segment.get(1, 4).startswith("G") else "_Strom"
            message = Message(
                "UNH",
                segment.elements,
                type=kind,
                decimal_mark=service[2],
                interchange_reference=reference,
                arrival=day,
            )
            messages.append(message)
            open_groups = [(message, nesting(kind))]
        elif segment.tag != "UNZ":
            messages[-1].length += 1
            while segment.tag not in open_groups[-1][1]:
                open_groups.pop()
                if not open_groups:
                    raise ValueError(f"The MIG has no place for {segment}")
            parent, allowed = open_groups[-1]
            parent.children.append(segment)
            open_groups.append((segment, allowed[segment.tag]))
    return messages


def split(text, service):
    component_mark, element_mark, _, release, _, terminator = service
    marks = re.escape(component_mark + element_mark + terminator)
    escape = re.escape(release)
    released = re.compile(f"{escape}(.)", re.DOTALL)
    elements = [[]]
    for value, mark in re.findall(f"((?:{escape}.|[^{marks}{escape}])*)([{marks}])", text, re.DOTALL):
        elements[-1].append(released.sub(r"\1", value) if release in value else value)
        if mark == element_mark:
            elements.append([])
        elif mark == terminator:
            yield Segment(elements[0][0].lstrip("\r\n"), elements[1:])
            elements = [[]]


@cache
def nesting(kind):
    groups, last = [{"UNT": {}}], None
    for token in re.findall(r"\w+|[()]", NESTING[kind]):
        if token == "(":
            groups.append(last)
        elif token == ")":
            groups.pop()
        else:
            last = groups[-1][token] = {}
    return groups[0]
