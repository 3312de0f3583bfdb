"""Carries the processes of an earlier rulebook over into an imported one, and compares their trees with new ones."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from pathlib import Path

from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.processes import trees
from ahbcert.rulebook.processes.definitions import CARRIED, MESSAGES, PREDICATES, PROCESSES, WORLD, Processes
from ahbcert.rulebook.processes.tree_import import text_of_trees, trees_in
from ahbcert.rulebook.text import FORMAT, text_of


def carried_files(
    earlier: Iterable[Rulebook], own: Rulebook | None, use_cases: Collection[str], new_trees: Path | None
) -> dict[str, str]:
    """Returns a dict from the name of each file of the scenarios to its text.

    `own` is the rulebook if an earlier import has made it, and its own processes then stay. `use_cases` holds
    `TYPE/key` for each use case that it will have. `new_trees` is a folder with the trees of the new version.
    """
    book = next((one for one in (*filter(None, [own]), *earlier) if (one.folder / PROCESSES).is_file()), None)
    processes = Processes(book) if book else None
    if processes is None or all(
        f"{processes.templates[key].type}/{key}" not in use_cases for key in processes.requests
    ):
        if new_trees:
            raise UsageError("--trees is for the scenarios, and the rulebook would have none of their use cases")
        return {}
    files = {}
    if book is not own:
        names = (PROCESSES, PREDICATES, MESSAGES, WORLD, trees.FILE)
        files = {name: text_of(processes.rulebook.folder / name) for name in names}
        files[CARRIED] = _state(processes.changed_trees, are_borrowed=True)
    if new_trees:
        new = {tree.name: tree for tree in trees_in(new_trees)}
        changed = [name for name in processes.predicates if not _is_same(processes, name, new.get(name))]
        # The predicates fit only the earlier form of a changed tree, so that form stays.
        files[trees.FILE] = text_of_trees(list((new | {name: processes.trees[name] for name in changed}).values()))
        files[CARRIED] = _state(changed, are_borrowed=False)
    return files


def _is_same(processes: Processes, name: str, new: trees.Tree | None) -> bool:
    """Returns whether the new tree has the same first step, and the same branches wherever we have a predicate."""
    steps = processes.trees[name].steps
    if new is None or next(iter(new.steps)) != next(iter(steps)):
        return False
    return all(new.steps.get(step) == steps[step] for step in processes.predicates[name])


def _state(changed: list[str], *, are_borrowed: bool) -> str:
    return f"""\
format = {FORMAT}
# While this is true, the trees are those of an earlier version, and an answer against them is no finding.
borrowed_trees = {json.dumps(are_borrowed)}
# BDEW has changed these trees, so their processes are not assessed.
changed_trees = {json.dumps(changed)}
"""
