"""Imports decision trees from the JSON that Hochfrequenz extracts from BDEW's document.

It keeps the steps, edges, codes and clusters. The questions and notes are BDEW's sentences, and are left behind.
"""

from __future__ import annotations

import re
from pathlib import Path

import msgspec

from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.processes.trees import END, Branch, Tree, read_trees, trees_as_text
from ahbcert.rulebook.text import text_of

_CLUSTER = re.compile(
    r"Cluster:\s*(Ablehnung (?:auf \w+ebene|der gesamten Liste)|Korrekturliste wegen Ablehnung"
    r"|(?:[Kk]eine )?Änderung der Daten|\w+)"
)
_REMARK = """\
The steps, edges, codes and clusters of BDEW's Entscheidungsbaumdiagramme, as extracted by Hochfrequenz
(machine-readable_entscheidungsbaumdiagramme). docs/rulebook-format.md describes this file."""


class _Edge(msgspec.Struct):
    result: bool | None
    subsequent_step_number: str | None


class _Outcome(msgspec.Struct):
    check_result: _Edge
    result_code: str | None
    note: str | None


class _Row(msgspec.Struct):
    step_number: str
    sub_rows: list[_Outcome]


class _Metadata(msgspec.Struct):
    ebd_code: str
    role: str


class _Document(msgspec.Struct):
    metadata: _Metadata
    rows: list[_Row]


def _branch(outcome: _Outcome) -> Branch:
    following = outcome.check_result.subsequent_step_number or ""
    cluster = found[1].replace("Keine", "keine") if (found := _CLUSTER.search(outcome.note or "")) else ""
    following = END if following == "Ende" else following
    return Branch(outcome.check_result.result, following, outcome.result_code or "", cluster)


def _tree(path: Path) -> Tree:
    try:
        document = msgspec.json.decode(text_of(path), type=_Document)
    except msgspec.DecodeError as error:
        raise UsageError(f"{path} is no decision tree in Hochfrequenz's JSON: {error}") from None
    steps = {
        row.step_number: tuple(sorted(map(_branch, row.sub_rows), key=lambda branch: not branch.answer))
        for row in document.rows
    }
    return Tree(document.metadata.ebd_code, document.metadata.role, steps)


def trees_in(folder: Path) -> list[Tree]:
    """Reads the trees in a folder. Documents without steps only point elsewhere, and are left out."""
    trees = [tree for tree in map(_tree, sorted(folder.glob("E_*.json"))) if tree.steps]
    if not trees:
        raise UsageError(f"{folder} holds no decision tree; it needs files such as E_0001.json")
    return trees


def text_of_trees(trees: list[Tree]) -> str:
    """Returns the text of a rulebook's tree file. It raises an error for trees that could not be read back."""
    read_trees(text := trees_as_text(trees, _REMARK), "the decision trees")
    return text
