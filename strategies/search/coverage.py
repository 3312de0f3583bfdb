"""Finds out which obligations a valid draft meets."""

from __future__ import annotations

from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Group, Instance
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.build.draft import Draft

_MOST_INSTANCES = 12
"""Further instances of a row are not looked at. They seldom show anything new."""


def reached_by(draft: Draft, only: Row | None = None) -> set[str]:
    """Returns the path of each state that the draft shows, such as `BGM/present`, whether or not it is an obligation.

    With `only`, it looks just at that row and the groups around it, which is faster.
    """
    context, conditions = draft.context(), draft.recipe.analysis.conditions
    inner = {row.parent: [row] for row in only.lineage()} if only else None
    reached: set[tuple[Node | Field, str]] = set()

    def note_outcomes(subject: Row | Field, parent: Group, host: Instance | None, value: str = "") -> None:
        for name, (_, leaf) in conditions[subject].items():
            if leaf.applies and (outcome := leaf.applies(context.at(parent, host, value))) is not None:
                place = subject.node if isinstance(subject, Row) else subject
                reached.add((place, f"{name}/true" if outcome else f"{name}/false"))

    groups = [(draft.use_case.root, draft.tree)]
    while groups:
        outer, group = groups.pop()
        for row in outer.children if inner is None else inner.get(outer, ()):
            found = group.children.get(row.node, [])
            reached.add((row.node, "present" if found else "absent"))
            if not found and conditions[row]:
                note_outcomes(row, group, None)
            for instance in found[:_MOST_INSTANCES]:
                if conditions[row]:
                    note_outcomes(row, group, instance)
                if isinstance(instance, Group):
                    groups.append((row, instance))
                    continue
                for field in row.fields:
                    value = instance.values[field.slot.index]
                    reached.add((field, "filled" if value else "empty"))
                    if value in field.codes:
                        reached.add((field, f"{value}/used"))
                    if conditions[field]:
                        note_outcomes(field, group, instance, value)
    return {f"{subject.place}/{state}" for subject, state in reached}
