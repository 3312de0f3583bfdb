"""The source has no import cycle and no crowded folder. `lint-imports` checks the order of the packages."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import pytest

CLONE = Path(__file__).parents[1]
SOURCES = {
    ".".join(("ahbcert", *path.relative_to(CLONE).with_suffix("").parts)).removesuffix(".__init__"): path
    for marker in CLONE.glob("*/py.typed")
    for path in marker.parent.rglob("*.py")
}
ONLY_FOR_AN_ANNOTATION = {("ahbcert.rulebook.usecase", "ahbcert.rulebook.catalog")}
"""A table makes its use cases, and each use case names the type of its table."""


def imports_in(source, modules):
    """Finds every import of one of the modules, also inside a function or under TYPE_CHECKING."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "write the import with its whole name"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in modules else node.module for name in names}
    return found & set(modules)


def check_for_cycles(sources):
    graph = {name: imports_in(source, sources) for name, source in sources.items()}
    for importer, imported in ONLY_FOR_AN_ANNOTATION:
        graph.get(importer, set()).discard(imported)
    graphlib.TopologicalSorter(graph).prepare()


def test_there_is_no_import_cycle():
    assert {"ahbcert.conformance.run.worker", "ahbcert.edifact"} <= SOURCES.keys()
    check_for_cycles({name: path.read_bytes() for name, path in SOURCES.items()})


@pytest.mark.parametrize("late", ["import p.a", "from p import a", "from p.a import name"])
def test_a_late_import_hides_no_cycle(late):
    with pytest.raises(graphlib.CycleError):
        check_for_cycles({"p": "", "p.a": "from p.b import f", "p.b": f"def f():\n    {late}"})


def test_no_folder_but_that_of_the_commands_has_over_16_modules():
    counts = Counter(path.parent.relative_to(CLONE).as_posix() for path in SOURCES.values())
    assert [folder for folder, count in counts.items() if count > 16] == ["conformance/cli"]
