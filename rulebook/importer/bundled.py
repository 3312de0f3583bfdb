"""Rebuilds the generated files of a bundled format version, by the steps of `ahbcert import`.

python -m ahbcert.rulebook.importer.bundled REFERENCE_DIR FV2604 fixtures
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.importer import codelists
from ahbcert.rulebook.importer.converting import built_from, convert, errata_of
from ahbcert.rulebook.importer.importing import tables_toml
from ahbcert.rulebook.importer.sources import read_pairs
from ahbcert.rulebook.importer.tables import Json
from ahbcert.rulebook.processes.tree_import import text_of_trees, trees_in
from ahbcert.rulebook.processes.trees import FILE as TREES


def _load(path: Path) -> Json:
    loaded: Json = json.loads(path.read_text("utf-8"))
    return loaded


def rulebook_files(reference: Path, version: str, fixtures: Path) -> dict[Path, str]:
    """Returns a dict from the path of each generated file to its text.

    The `.conditions` files are generated only if the rulebook sets `predicates_from`.
    """
    rulebook = Rulebook(fixtures / "rulebooks" / version)
    files: dict[str, str] = {}
    facts = {}
    for pair in read_pairs([reference / "tables" / version]):
        if rulebook.predicates_from:
            base = Rulebook(fixtures / "rulebooks" / rulebook.predicates_from)
            converted = convert(pair, rulebook, [base], keep_sentences=False)
            built = converted.built
            files |= converted.files
        else:
            built = built_from(pair, errata_of(rulebook))
            files |= {f"{pair.name}.mig": built.mig_text, f"{pair.name}.ahb": built.ahb_text}
        facts[pair.name] = built.facts
    roles = _load(reference / "codelists" / "roles.json")
    files |= {
        "tables.toml": tables_toml(facts),
        "routes.json": codelists.routes(roles["pids"][version], roles["roles"]),
    }
    if (trees := reference / "decision-trees" / version).is_dir():
        files[TREES] = text_of_trees(trees_in(trees))
    return {rulebook.folder / name: text for name, text in files.items()}


def generated_files(reference: Path, version: str, fixtures: Path) -> dict[Path, str]:
    files = rulebook_files(reference, version, fixtures)
    for edition, lists in _load(reference / "codelists" / "answer-codes.json")["lists"].items():
        files[fixtures / "codelists" / f"answers-{edition}.json"] = codelists.answer_lists(lists)
    for name, source in _load(reference / "codelists" / "lists.json")["lists"].items():
        files[fixtures / "codelists" / f"{name}.json"] = codelists.value_list(source)
    return files


if __name__ == "__main__":
    for target, content in generated_files(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])).items():
        if not target.is_file() or target.read_text("utf-8") != content:
            target.write_text(content, "utf-8", newline="\n")
            print(target)
