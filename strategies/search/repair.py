"""Finds a valid message near a recipe: build it, check it, change what the defect depends on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from random import Random

from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.defects import Defect, to_violation
from ahbcert.checker.demands import OBSERVE, Kind
from ahbcert.checker.syntax import is_due
from ahbcert.rulebook.cells import PREFERRED, Leaf
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.syntax import Call, Term
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Item
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.outcomes import feasibility_of
from ahbcert.strategies.build.builder import Draft, build
from ahbcert.strategies.build.recipe import Recipe
from ahbcert.strategies.search.doubts import all_of
from ahbcert.strategies.search.simplify import simplified, size_of
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.world import Setting

_TRIES_FOR_THE_SMALLEST = 400
_PLAIN_PLANS = 4
_ROWS_TO_ENLARGE_BY = 4
_TRIES_TO_ENLARGE = 2
_TRIES_TO_SHED_A_DOUBT = 12
_TRIES_TO_AVOID_A_DOUBT = 8


class SuiteError(AssertionError):
    """A bug of ahbcert's, never of the system under test."""


@dataclass(frozen=True)
class Goal:
    name: str
    is_met: Callable[[Draft], bool]
    plan: Callable[[Planner], None]


def _is_bearable(defect: Defect) -> bool:
    """A case may rest on such a doubt if it says so; a rejection is then inconclusive."""
    return defect.doubt in (Reason.DOUBTFUL_TABLE, Reason.OPEN_LIST, Reason.NOT_IMPLEMENTED)


def defects_of(draft: Draft) -> list[Defect]:
    context = Context(draft.tree, draft.world.knowledge())
    found = ColumnPass(draft.use_case, context, asked=PREFERRED).run()
    found = [defect for defect in found if defect.node.tag not in ("UNB", "UNT", "UNZ") or defect.slot is None]
    # What a series demands of each value is met only when its run is spelled out.
    found = [defect for defect in found if not (defect.leaf and defect.leaf.condition and defect.leaf.condition.step)]
    found = [defect for defect in found if defect.kind != Kind.SENDER or defect.slot not in draft.recipe.waived]
    for item in draft.tree.items():
        for field in draft.use_case.rows[item.node].fields if item.node.tag not in ("UNB", "UNT", "UNZ") else ():
            if not item.values[field.slot.index] and is_due(field.slot, item):
                found.append(Defect(Kind.MISSING, item.node, item.parent, item, field.slot, cell=field.cells()[0]))
    for group in (one for one in draft.tree.walk() if isinstance(one, Group) and one.opener is None):
        opener = draft.use_case.rows[group.node.opener]  # without it, the group is not on the wire
        found.append(Defect(Kind.MISSING, opener.node, group, cell=opener.cell))
    guesses = sorted(draft.guessed, key=lambda guess: guess[1].place)
    # An imported rulebook may name a list that we lack, or a format that is still to do. Then only a guess is left.
    doubt = None if draft.use_case.table.rulebook.is_bundled else Reason.OPEN_LIST
    return found + [
        Defect(Kind.VALUE, i.node, i.parent, i, f.slot, cell=f.cell, found="a guess", doubt=doubt, demand=OBSERVE)
        for i, f in guesses
    ]


def reading_doubts(draft: Draft) -> list[Defect]:
    """Where a valid draft is valid only in one of two defensible readings."""
    context = Context(draft.tree, replace(draft.world.knowledge(), own_reading=False))
    counted = (
        (node, group) for node in _counted_per_something(draft.use_case) for group in all_of(node.parent, draft.tree)
    )
    lacks_one = any(isinstance(group, Group) and node not in group.children for node, group in counted)
    if not lacks_one and not context.repeats_any(_presumed_scopes(draft.use_case)):
        return []
    return [defect for defect in ColumnPass(draft.use_case, context).run() if defect.doubt == Reason.DOCUMENTS_SILENT]


@lru_cache(maxsize=16)
def _presumed_scopes(use_case: UseCase) -> set[str]:
    return {group for cell in use_case.cells() for group in cell.reads.presumed}


@lru_cache(maxsize=16)
def _counted_per_something(use_case: UseCase) -> list[Node]:
    def may_ask_for_none(leaf: Leaf) -> bool:
        return any(repeat.per or leaf.applies for repeat in leaf.repeats)

    return [row.node for row in use_case.rows.values() if any(map(may_ask_for_none, row.cell.leaves()))]


def solve(
    use_case: UseCase, recipe: Recipe, setting: Setting, *, seed: str, goal: Goal | None = None, tries: int = 25
) -> Draft | None:
    rng, feasibility = Random(f"{use_case.id} {seed}"), feasibility_of(use_case)
    start, plan = recipe, None
    before = start.precedent.draft if start.precedent else None
    best: tuple[Draft, list[Defect]] | None = None
    doubtful: tuple[Draft, int] | None = None
    for attempt in range(tries):
        if doubtful and attempt > doubtful[1] + _TRIES_TO_AVOID_A_DOUBT:
            break
        if best is not None:
            recipe = best[0].recipe.copy()
            recipe.stubborn = best[0].recipe.stubborn and rng.random() < 0.8
            planner = Planner(use_case, recipe, rng, feasibility)
            if plan is not None and rng.random() < 0.7:
                planner.keep(plan)
            _repair(planner, recipe, best[0], rng.choice(best[1][:3]), rng)
        elif goal is not None:
            recipe = start.copy()
            plan = _planned(goal, use_case, recipe, rng, is_plain=attempt < _PLAIN_PLANS)
        draft = build(use_case, recipe, setting)
        if goal is not None and not goal.is_met(draft):
            best = best if rng.random() < 0.8 else None
            continue
        found = defects_of(draft)
        defects = [defect for defect in found if not _is_bearable(defect)]
        if not defects:
            recipe.stubborn = False
            if not (defects := reading_doubts(draft) or _new_conflicts(found, before)):
                return draft
            doubtful, best = doubtful or (draft, attempt), None
        if best is None or len(defects) <= len(best[1]) or rng.random() < 0.05:
            best = draft, defects
        if attempt % 40 == 39 or (goal is not None and attempt % 6 == 5):
            best = None if goal else (build(use_case, start.copy(), setting), defects)
    return doubtful[0] if doubtful else None


def _planned(goal: Goal, use_case: UseCase, recipe: Recipe, rng: Random, *, is_plain: bool) -> Planner:
    recipe.stubborn = not is_plain and rng.random() < 0.4
    if recipe.stubborn:
        # What earlier repairs left out is no part of this goal.
        recipe.present = {subject: wish for subject, wish in recipe.present.items() if wish}
    planner = Planner(use_case, recipe, rng, feasibility_of(use_case))
    goal.plan(planner)
    for widen in () if is_plain else (planner.multiply, planner.in_a_sibling):
        if rng.random() < 0.3:
            widen()
    return planner


def _new_conflicts(doubts: list[Defect], before: Draft | None) -> list[Defect]:
    """Where the tables leave open whether something belongs there, and the message that it started from did not."""
    conflicts = [d for d in doubts if d.doubt == Reason.DOUBTFUL_TABLE and d.kind in (Kind.MISSING, Kind.FORBIDDEN)]
    known = {defect.path for defect in defects_of(before)} if conflicts and before else set()
    return [defect for defect in conflicts if defect.path not in known] if before else []


def _targets_of(leaf: Leaf) -> list[Term]:
    """What a rule about a reference asks for by `admits`. Adding that mends more than dropping the reference."""
    terms = leaf.condition.terms() if leaf.condition else ()
    return [term.arguments[0] for term in terms if isinstance(term, Call) and term.name == "admits"]


def _repair(planner: Planner, recipe: Recipe, draft: Draft, defect: Defect, rng: Random) -> None:
    use_case, cell, leaf = draft.use_case, defect.cell, defect.leaf
    row = use_case.rows[defect.node]
    read = {*(cell.reads.slots if cell else ()), *([defect.slot] if defect.slot else ())}
    chance = rng.random()
    if defect.doubt == Reason.DOUBTFUL_TABLE and defect.kind == Kind.MISSING and not defect.slot and chance < 0.7:
        planner.row(row)  # the MIG requires it, so its condition had better hold
    elif leaf is not None and (targets := _targets_of(leaf)) and chance < 0.75:
        planner.test(Call("exists", (rng.choice(targets),)), leaf.binder, True)
    elif defect.doubt == Reason.DOCUMENTS_SILENT and chance < 0.5:
        around = [
            outer for node in (row.node, *(cell.reads.nodes if cell else ())) for outer in use_case.rows[node].lineage()
        ]
        repeated = sorted({outer.node for outer in around if outer.node.most > 1}, key=lambda node: node.place)
        recipe.counts |= {node: 1 for node in repeated if rng.random() < 0.6}
    elif defect.kind in (Kind.PACKAGE_BELOW, Kind.TOO_FEW) and chance < 0.5:
        repeatable = [outer.node for outer in row.lineage() if outer.node.most > 1]
        if repeatable:
            node = rng.choice(repeatable[-2:])
            recipe.counts[node] = recipe.counts.get(node, 1) + 1
    elif chance < 0.15:
        optional = [outer for outer in row.lineage() if feasibility_of(use_case).may_be_absent(outer)]
        if optional:
            planner.row(rng.choice(optional[-2:]), present=False)
    elif chance < 0.2 or (cell is not None and cell.reads.parties and chance < 0.35):
        recipe.route = rng.randrange(len(feasibility_of(use_case).routes))
    elif chance < 0.3:
        for node in sorted({row.node, *(cell.reads.nodes if cell else ())}, key=lambda node: node.place):
            if rng.random() < 0.5:
                recipe.counts[node] = rng.choice((1, 1, 2))
    elif chance < 0.55 or cell is None:
        planner.vary_one_of(read)
    elif leaf is not None and leaf.condition is not None and leaf.condition.demands and chance < 0.85:
        value = defect.host.values[defect.slot.index] if isinstance(defect.host, Item) and defect.slot else ""
        context = Context(draft.tree, draft.world.knowledge()).at(defect.parent, defect.host, value)
        for (_, term), (_, test) in zip(leaf.condition.demands, leaf.tests, strict=False):
            if not test(context):
                planner.test(term, leaf.binder, True)
    elif defect.kind == Kind.MISSING and defect.slot is not None:
        planner.field(use_case.fields[defect.slot])
    else:
        planner.cell(cell, applies=rng.random() < 0.75)
    if rng.random() < 0.3:
        planner.in_a_sibling(read)


@lru_cache(maxsize=16)
def smallest(use_case: UseCase, setting: Setting) -> Draft:
    """The valid message from which all others start."""
    draft = solve(use_case, Recipe(), setting, seed="smallest", tries=_TRIES_FOR_THE_SMALLEST)
    if draft is None:
        plain = build(use_case, Recipe(), setting)
        header = next(item for item in plain.tree.items() if item.node.tag == "UNH")
        causes = [
            f"{defect.path} ({defect.doubt or to_violation(defect, '', header).found})"
            for defect in defects_of(plain)
            if not _is_bearable(defect)
        ]
        raise SuiteError(f"ahbcert finds no valid message for {use_case.id}: {'; '.join(causes[:4])}")
    return simplified(_with_fewer_doubts(draft, setting), setting, _doubts_of)


def _doubts_of(draft: Draft) -> int | None:
    defects = defects_of(draft)
    if not all(map(_is_bearable, defects)):
        return None
    defects += reading_doubts(draft)
    return len(defects) + sum(draft.use_case.rows[instance.node].cell.doubtful for instance in draft.tree.walk())


def _with_fewer_doubts(draft: Draft, setting: Setting) -> Draft:
    use_case = draft.use_case
    rng, doubts = Random(use_case.id), defects_of(draft)
    for _ in range(_TRIES_TO_SHED_A_DOUBT):
        if not doubts:
            break
        recipe = draft.recipe.copy()
        _repair(Planner(use_case, recipe, rng, feasibility_of(use_case)), recipe, draft, rng.choice(doubts), rng)
        other = build(use_case, recipe, setting)
        found = defects_of(other)
        if len(found) < len(doubts) and all(map(_is_bearable, found)):
            draft, doubts = other, found
    return draft


def enlarged(draft: Draft, setting: Setting) -> Draft:
    """Gives up whatever keeps more segments out than it brings."""
    use_case, feasible = draft.use_case, feasibility_of(draft.use_case)
    present = {use_case.root.node, *(instance.node for instance in draft.tree.walk())}
    lacking = [row for node, row in use_case.rows.items() if node not in present and node.parent in present]
    lacking = [row for row in lacking if feasible.may_apply(row.cell)]
    lacking.sort(key=lambda row: -sum(1 for _ in row.walk()))
    for row in lacking[:_ROWS_TO_ENLARGE_BY]:
        goal = Goal(row.node.place, partial(_is_larger, size_of(draft)), partial(Planner.row, row=row))
        other = solve(use_case, draft.recipe, setting, seed=goal.name, goal=goal, tries=_TRIES_TO_ENLARGE)
        if other is not None and (_doubts_of(other) or 0) <= (_doubts_of(draft) or 0):
            draft = other
    return draft


def _is_larger(size: int, draft: Draft) -> bool:
    return size_of(draft) > size
