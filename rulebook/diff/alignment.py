"""Pairs the rows of one use case in two rulebooks, whatever numbers their segments and groups bear."""

from __future__ import annotations

from ahbcert.rulebook.usecase import Row, UseCase


def aligned(old: UseCase, new: UseCase) -> dict[Row, Row]:
    pairs = {old.root: new.root}
    waiting = [(old.root, new.root)]
    while waiting:
        one, other = waiting.pop()
        scored = [(_likeness(a, b), a, b) for a in one.children for b in other.children if _same_kind(a, b)]
        taken: set[Row] = set()
        for likeness, a, b in sorted(scored, key=lambda entry: entry[0], reverse=True):
            if any(likeness) and a not in taken and b not in taken:
                taken |= {a, b}
                pairs[a] = b
                waiting.append((a, b))
    return pairs


def _same_kind(one: Row, other: Row) -> bool:
    return (one.node.is_group, one.node.opener.tag) == (other.node.is_group, other.node.opener.tag)


def _opener(row: Row) -> Row:
    return row.children[0] if row.node.is_group else row


def _qualifiers(row: Row) -> set[str]:
    """Returns the qualifiers that the use case lists for the row.

    The MIG's qualifiers would not do, since its variants get split or merged between format versions.
    """
    opener = _opener(row)
    return {code for field in opener.fields if field.slot is opener.node.qualifier for code in field.codes}


def _likeness(one: Row, other: Row) -> tuple[float, ...]:
    """Scores how alike two rows are. The score is all zeros if they are not the same thing."""
    ones, others = _qualifiers(one), _qualifiers(other)
    steps = [row.node.place.rpartition("/")[2].partition("+")[2] for row in (one, other)]
    same_name = _letters(one.node.name) == _letters(other.node.name)
    if ones and others and ones.isdisjoint(others) and not same_name and not one.node.opens_group:
        return (0,)
    codes = [{(f.slot.key, code) for f in _opener(row).fields for code in ("", *f.codes)} for row in (one, other)]
    akin = bool(ones & others) or same_name or steps[0] == steps[1] or one.node.opens_group
    akin = akin and one.node.opens_group == other.node.opens_group
    return (1, bool(ones & others), same_name, _share(*codes), steps[0] == steps[1]) if akin else (0,)


def _share(one: set[tuple[str, str]], other: set[tuple[str, str]]) -> float:
    return len(one & other) / max(len(one | other), 1)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()
