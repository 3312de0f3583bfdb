"""Rebuilds the generated files of a bundled format version.

python -m ahbcert.rulebook.importer.bundled REFERENCE_DIR FV2610 fixtures
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

from ahbcert.rulebook.importer import codelists
from ahbcert.rulebook.importer.build import ImportedTable, import_table
from ahbcert.rulebook.importer.errata import read_errata
from ahbcert.rulebook.importer.tables import Json
from ahbcert.rulebook.textfile import FORMAT


def _load(path: Path) -> Json:
    loaded: Json = json.loads(path.read_text("utf-8"))
    return loaded


def tables_toml(tables: list[ImportedTable]) -> str:
    lines = [f"format = {FORMAT}"]
    for table in tables:
        lines += ["", f"[{table.name}]"]
        lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.facts.items()]
    return "\n".join(lines) + "\n"


def generated_files(reference: Path, version: str, fixtures: Path) -> dict[Path, str]:
    folder = fixtures / "rulebooks" / version
    errata = read_errata((folder / "errata").read_text("utf-8"), f"{version}/errata")
    tables = []
    for path in sorted((reference / "tables" / version).glob("*.mig.json")):
        name = path.name.removesuffix(".mig.json")
        tables.append(import_table(name, _load(path), _load(path.with_name(f"{name}.ahb.json")), errata))
    files = {folder / "tables.toml": tables_toml(tables)}
    for table in tables:
        files |= {folder / f"{table.name}.mig": table.mig_text, folder / f"{table.name}.ahb": table.ahb_text}
    roles = _load(reference / "codelists" / "roles.json")
    files[folder / "routes.json"] = codelists.routes(roles["pids"][version], roles["roles"])
    for edition, lists in _load(reference / "codelists" / "answer-codes.json")["lists"].items():
        files[fixtures / "codelists" / f"answers-{edition}.json"] = codelists.answer_lists(lists)
    for name, source in _load(reference / "codelists" / "lists.json")["lists"].items():
        files[fixtures / "codelists" / f"{name}.json"] = codelists.value_list(source)
    return files


if __name__ == "__main__":
    for target, content in generated_files(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])).items():
        target.write_text(content, "utf-8", newline="\n")
