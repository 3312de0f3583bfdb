"""Reduces code lists and routes to the data that predicates and the generator use."""

from __future__ import annotations

import json
from typing import Any

from ahbcert.rulebook.importer.tables import Json
from ahbcert.rulebook.text import FORMAT

_PROSE = ("name", "note", "sources", "src")


def _one_per_line(head: Json, key: str, entries: Json) -> str:
    def dump(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, sort_keys=True)

    facts = "".join(f" {dump(name)}: {dump(value)},\n" for name, value in {"format": FORMAT, **head}.items())
    rows = ",\n".join(f"  {dump(name)}: {dump(entry)}" for name, entry in entries.items())
    return f"{{\n{facts} {dump(key)}: {{\n{rows}\n }}\n}}\n"


def value_list(source: Json) -> str:
    head = {
        "edition": source.get("edition", ""),
        "closed_in": sorted(version for version, closed in source["closed"].items() if closed),
        "closed_chapters": source.get("closed_chapters", {}),
        "open_attributes": sorted({*source.get("open_attributes", ()), *source.get("model_labelled", ())}),
    }
    values = {
        code: {name: value for name, value in attributes.items() if name not in _PROSE}
        for code, attributes in source["values"].items()
    }
    return _one_per_line(head, "values", values)


def answer_lists(lists: Json) -> str:
    entries = {}
    for name, source in sorted(lists.items()):
        clusters: dict[str, list[str]] = {}
        for code, cluster in source["codes"].items():
            clusters.setdefault(cluster or "", []).append(code)
        entry = {"closed": source["closed"], "clusters": clusters, "until": source.get("until")}
        entry |= {"unsure": source.get("only_2022"), "avoid": source.get("conditional")}
        entries[name] = {key: value for key, value in entry.items() if value or key in ("closed", "clusters")}
    return _one_per_line({}, "lists", entries)


def routes(pids: Json, roles: Json) -> str:
    """Returns the text of `routes.json`.

    A route is `[sender, its Sparte, receiver, its Sparte]`. The route with the most sources comes first.
    """
    entries = {}
    for pid, source in sorted(pids.items()):
        found = []
        for route in sorted(source.get("routes", ()), key=lambda route: -len(route["src"])):
            sparte = route.get("sparte", source["sparte"])
            pairs = [source["cross"]] if "cross" in source else [[one, one] for one in ("Strom", "Gas")]
            for pair in pairs:
                ends = zip((route["from"], route["to"]), pair, strict=True)
                possible = all(roles[role].get("only_in", one) == one for role, one in ends)
                if possible and ("cross" in source or sparte in ("both", pair[0])):
                    found.append([route["from"], pair[0], route["to"], pair[1]])
        answers = {str(answer["pid"]): answer.get("ref", {}) for answer in source.get("answered_by", ())}
        entry = {"sparte": source["sparte"], "routes": found, "answered_by": answers, "initial": source.get("initial")}
        entries[f"{source['type']}/{pid}"] = {key: value for key, value in entry.items() if value}
    return routes_file(entries)


def routes_file(entries: Json) -> str:
    return _one_per_line({}, "use_cases", entries)
