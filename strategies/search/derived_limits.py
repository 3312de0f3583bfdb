"""Where a valid message leans on a limit that only a derived MIG gives. The MIG of the time may have been tighter."""

from __future__ import annotations

from ahbcert.rulebook.tree import Item
from ahbcert.strategies.build.builder import Draft

_MODEST_LENGTH = 35
_MODEST_COUNT = 2


def derived_limits_used(draft: Draft) -> list[str]:
    """The places, as rule ids."""
    use_case = draft.use_case
    if not use_case.table.rulebook.derived_mig:
        return []
    places = []
    for instance in draft.tree.walk():
        node, row = instance.node, use_case.rows[instance.node]
        if instance.position + 1 == node.most > _MODEST_COUNT and not row.packaged:
            places.append(node.place)
        if isinstance(instance, Item) and not node.tag.startswith("UN"):
            for field in row.fields:
                value = instance.values[field.slot.index]
                is_stretched = draft.recipe.text == "longest" and len(value) == field.slot.longest and field.is_free
                if len(value) > _MODEST_LENGTH or is_stretched or (value and field.continuation):
                    places.append(field.place)
    return [f"{use_case.id}/{place}" for place in places]
