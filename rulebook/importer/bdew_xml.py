"""Reads BDEW's XML with the library fundamend, and returns it in the form of the JSON tables."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.importer.tables import PLACEHOLDER, Json, with_real_operators

_DEEPEST = 20
_MOST_ELEMENTS = 500_000
_ENVELOPE = ("UNB", "UNZ")
_EDITORS_MARK = re.compile(r"#\w+#\s*")
"""BDEW's editors leave marks such as `#nv#` in attributes."""
_NEXT_STATUS = re.compile(r"[\r\n]\s*(?=(?:Muss|Soll|Kann|[XMSK])\b)")


def table_from_xml(text: str, path: Path) -> Json:
    try:
        from defusedxml import DefusedXmlException
        from fundamend import AhbReader, MigReader
    except ImportError:
        raise UsageError('reading XML needs the extra `xml`: in your clone, run pip install ".[xml]"') from None
    # The text is decoded already, so the declared encoding no longer holds.
    data = re.sub(r"\A<\?xml[^>]*\?>", "", text).encode()
    try:
        is_ahb = _vetted_root(data, path) == "AHB"
    except DefusedXmlException:
        raise UsageError(f"{path} declares a DTD or entities; BDEW's files have none, so it is not read") from None
    except ParseError as error:
        raise UsageError(f"{path} is broken XML: {error}") from None
    source: Any = io.BytesIO(data)
    try:
        return _ahb(AhbReader(source).read()) if is_ahb else _mig(MigReader(source).read())
    except KeyError as error:
        cause = f"an element lacks the attribute {error}"
    except TypeError:
        cause = "it lacks one of Bedingungen, UB_Bedingungen and Pakete"
    except (ValueError, IndexError, StopIteration, AssertionError) as error:
        cause = " ".join(str(error).split())[:200] or "a use case holds no message"
    raise UsageError(f"{path} is no {'AHB' if is_ahb else 'MIG'} as BDEW writes it: {cause}")


def _vetted_root(data: bytes, path: Path) -> str:
    """Checks the XML's size, depth and lack of a DTD, and returns its root tag.

    fundamend's parser expands entities and has no limits, so it gets only files that have passed this check.
    """
    from defusedxml.ElementTree import iterparse

    root, depth, count = "", 0, 0
    for event, element in iterparse(io.BytesIO(data), ("start", "end"), forbid_dtd=True):
        if event == "end":
            depth -= 1
            element.clear()
            continue
        root, depth, count = root or element.tag, depth + 1, count + 1
        if count == 1 and root not in ("AHB", "Uebertragungsdatei") and not root.startswith("M_"):
            raise UsageError(f"{path} is neither a MIG nor an AHB: its root is {root[:40]!r}")
        if depth > _DEEPEST or count > _MOST_ELEMENTS:
            raise UsageError(f"{path} is nested too deeply or has too many elements for a MIG or an AHB")
    return root


def _segments(items: Any) -> Iterator[Any]:
    for item in items:
        yield from _segments(item.elements) if hasattr(item, "elements") else (item,)


def _without_una(items: Any) -> list[Any]:
    """Drops UNA, which some documents list. It is no segment of a message, and the checker knows its rules itself."""
    return [item for item in items if item.id != "UNA"]


def _code(code: Any) -> str:
    """Gives the code's value. An example, or a name without a value, stands for the codes of an outside list."""
    return PLACEHOLDER if "Beispielcode" in code.name else code.value or PLACEHOLDER


def _parts(element: Any) -> Any:
    return getattr(element, "data_elements", (element,))


def _header_code(items: Any, name: str) -> str:
    header = next((segment for segment in _segments(items) if segment.id == "UNH"), None)
    if header is None:
        raise ValueError("a message has no UNH")
    parts = (part for element in header.data_elements for part in _parts(element) if part.id == f"D_{name}")
    return next((code.value for part in parts for code in part.codes), None) or ""


def _head(document: Any, items: Any, type_: str, kind: str) -> Json:
    type_ = _header_code(items, "0065") or type_
    title = f"{type_} {kind} {document.versionsnummer} ({document.veroeffentlichungsdatum})"
    return {"message_type": type_, "release": _header_code(items, "0057"), "source": {"title": title}}


def _mig(mig: Any) -> Json:
    table = _head(mig, mig.elements, str(mig.format), "MIG")
    items = [_mig_item(item) for item in _without_una(mig.elements)]
    table["envelope"] = [item for item in items if item.get("tag") in _ENVELOPE]
    table["structure"] = [item for item in items if item.get("tag") not in _ENVELOPE]
    table["pid_source"] = "none" if table["message_type"] in ("APERAK", "CONTRL") else "rff_z13"
    return table


def _mig_item(item: Any) -> Json:
    facts = {"name": item.name, "status": str(item.status_specification)}
    facts |= {"max": item.max_rep_specification, "zaehler": item.counter}
    if hasattr(item, "elements"):
        return facts | {"group": item.id, "children": [_mig_item(child) for child in item.elements]}
    return facts | {"tag": item.id, "nr": item.number, "elements": [_mig_element(one) for one in item.data_elements]}


def _mig_element(element: Any) -> Json:
    facts = {"id": element.id[2:6], "name": element.name, "status": str(element.status_specification)}
    if hasattr(element, "data_elements"):
        return facts | {"components": [_mig_element(part) for part in element.data_elements]}
    # A code with neither value nor name is an empty line of the table.
    codes = [{"code": _code(code)} for code in element.codes if code.value or code.name]
    return facts | {"format": element.format_specification or element.format_std, "codes": codes}


def _ahb(ahb: Any) -> Json:
    # A mark such as ##alt## in the Prüfidentifikator says that the use case is withdrawn.
    use_cases = [one for one in ahb.anwendungsfaelle if not one.is_outdated and "##" not in one.pruefidentifikator]
    if not use_cases:
        raise ValueError("it has no use case (AWF)")
    if len(types := sorted({str(one.format) for one in use_cases})) > 1:
        raise ValueError(f"it has use cases of {' and '.join(types)}; save those of each type in a file of their own")
    table = _head(ahb, use_cases[0].elements, str(use_cases[0].format), "AHB")
    table["conditions"] = {one.nummer: one.text for one in ahb.bedingungen}
    table["conditions"] |= {one.nummer: with_real_operators(one.text) for one in ahb.ub_bedingungen}
    table["packages"] = {package.nummer: package.text.strip("-– ") for package in ahb.pakete}
    table["anwendungsfaelle"] = [
        {
            "pid": use_case.pruefidentifikator,
            "name": use_case.beschreibung,
            "chapter": "",
            "directions": _directions(use_case),
            "segments": list(_listed_segments(_without_una(use_case.elements), [])),
        }
        for use_case in use_cases
    ]
    return table


def _directions(use_case: Any) -> list[list[str]]:
    try:
        return [[one.sender, one.empfaenger] for one in use_case.kommunikationsrichtungen or ()]
    except ValueError:
        return []  # free text that names no roles


def _lines(status: str | None) -> list[str]:
    return [line for line in _NEXT_STATUS.split(_EDITORS_MARK.sub("", status or "")) if line.strip()]


def _listed_segments(items: Any, opened: list[Json]) -> Iterator[Json]:
    """Yields each segment with its rows and elements. `opened` holds the rows of the groups that start at the first
    one.
    """
    for item in items:
        status = _lines(item.ahb_status)
        if hasattr(item, "elements"):
            yield from _listed_segments(item.elements, [*opened, {"group": item.id, "status": status}])
        else:
            rows = [*opened, {"tag": item.id, "status": status}]
            yield {"nr": item.number, "tag": item.id, "name": item.name, "rows": rows, "elements": [*_elements(item)]}
        opened = []


def _elements(segment: Any) -> Iterator[Json]:
    """Yields the segment's elements that the use case has.

    The XML omits the others, so only the MIG can tell which occurrence of a repeated element each one is.
    """
    for at, element in enumerate(segment.data_elements):
        for part in _parts(element):
            operands = [{"operand": line} for line in _lines(part.ahb_status)]
            for code in part.codes:
                operands += [{"code": _code(code), "operand": line} for line in _lines(code.ahb_status)]
            yield {"de": part.id[2:6], "operands": operands, "name": part.name, "nth": at}
