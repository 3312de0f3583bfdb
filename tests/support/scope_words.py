"""Which predicates give a scope that BDEW's sentence does not name."""

import json
import re

from ahbcert.rulebook.predicates.syntax import Call, Path, walk

_SCOPE_WORD = re.compile(r"\b(dies\w+|\w*selben?|gleiche\w*|identische\w*|Vorgang\w*|zugehörige\w*)\b", re.IGNORECASE)
_NAME_IN_BRACKETS = re.compile(r"\([A-ZÄÖÜ][a-zäöü][^)]*\)")
_SEGMENT = re.compile(r"\b[A-Z]{3}\b|\bSG ?\d")


def sentences_of(reference_dir, table):
    tables = reference_dir / "tables"
    printed = json.loads((tables / table.rulebook.id / f"{table.name}.ahb.json").read_text("utf-8"))["conditions"]
    repaired = json.loads((tables / "doubts" / "conditions.json").read_text("utf-8"))[table.rulebook.id]
    return printed | repaired.get(table.name, {})


def _outer_paths(term):
    if isinstance(term, Path):
        yield term
    elif isinstance(term, Call):
        for argument in term.arguments:
            yield from _outer_paths(argument)


def groups_searched(condition):
    """By a precondition. One that ties its target to the host, as by a Zeitraum-ID, can only mean its own Vorgang."""
    if condition.when is None or any(isinstance(term, Path) and term.origin == "my" for term in walk(condition.when)):
        return []
    return sorted({path.scope for path in _outer_paths(condition.when) if path.scope.startswith("SG")})


def unnamed_scopes(condition, sentence):
    sentence = _NAME_IN_BRACKETS.sub("", sentence)
    is_about_segments = condition.name.isdigit() and int(condition.name) < 500 and _SEGMENT.search(sentence)
    return groups_searched(condition) if is_about_segments and not _SCOPE_WORD.search(sentence) else []
