"""Finds a valid draft near a recipe: it builds the draft, checks it, and changes what a defect depends on."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from random import Random

from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.defects import Defect, to_violation
from ahbcert.checker.demands import OBSERVE, Kind
from ahbcert.checker.syntax import is_due
from ahbcert.rulebook.cells import PREFERRED, Leaf
from ahbcert.rulebook.predicates.syntax import Call, Term
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Group, Item
from ahbcert.rulebook.usecase import UseCase, kept_with_the_use_case
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.build.builder import build
from ahbcert.strategies.build.draft import Draft, instance_at
from ahbcert.strategies.build.recipe import Recipe
from ahbcert.strategies.search.doubts import TOLERATED_DOUBTS, reading_doubts
from ahbcert.strategies.search.simplify import simplified, size_of
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.world import Setting, routes_of

_TRIES_FOR_THE_SMALLEST = 400
_PLAIN_PLANS = 4
"""How many attempts follow the goal's plan as it is. Later ones also try it with more instances."""
_ROWS_TO_ENLARGE_BY = 4
_TRIES_TO_ENLARGE = 2
_TRIES_TO_SHED_A_DOUBT = 12
_TRIES_TO_AVOID_A_DOUBT = 8


class SuiteError(AssertionError):
    """A bug in ahbcert. It is never a finding about the system under test."""


@dataclass(frozen=True)
class Goal:
    """What a search is for: `is_met` recognises a fitting draft, and `plan` makes the wishes that may lead to one."""

    is_met: Callable[[Draft], bool]
    plan: Callable[[Planner], None]


def _is_tolerated(defect: Defect) -> bool:
    return defect.doubt in TOLERATED_DOUBTS


def defects_of(draft: Draft) -> list[Defect]:
    """Returns all that keeps the draft from being a valid case without doubts, broken `prefer` clauses included."""
    if "defects" not in draft.findings:
        draft.findings["defects"] = _find_defects(draft)
    return draft.findings["defects"][:]


def _find_defects(draft: Draft) -> list[Defect]:
    found = ColumnPass(draft.use_case, draft.context(), asked=PREFERRED).run()
    if any(defect.kind == Kind.FORBIDDEN and defect.doubt == Reason.DOUBTFUL_TABLE for defect in found):
        # The MIG demands what the AHB forbids here. It is sent, so its content has to be right too.
        found = ColumnPass(draft.use_case, draft.context(), asked=PREFERRED, into_forbidden=True).run()
    found = [defect for defect in found if defect.node.tag not in ("UNB", "UNT", "UNZ") or defect.slot is None]
    # What a time series demands of each value holds only after rendering has expanded it.
    found = [defect for defect in found if not (defect.leaf and defect.leaf.condition and defect.leaf.condition.step)]
    found = [defect for defect in found if defect.kind != Kind.SENDER or defect.slot not in draft.recipe.waived]
    found = [defect for defect in found if defect.path not in draft.recipe.unmet_hints]
    instances, rows = list(draft.tree.walk()), draft.use_case.rows
    for item in [one for one in instances if isinstance(one, Item) and one.node.tag not in ("UNB", "UNT", "UNZ")]:
        values = item.values
        for field in rows[item.node].fields:
            if not values[field.slot.index] and is_due(field.slot, item):
                found.append(Defect(Kind.MISSING, item.node, item.parent, item, field.slot, cell=field.cells()[0]))
    for group in [one for one in instances if isinstance(one, Group) and one.opener is None]:
        opener = draft.use_case.rows[group.node.opener]  # without it, the group is not on the wire
        found.append(Defect(Kind.MISSING, opener.node, group, cell=opener.cell))
    # A guess is tolerated in an imported rulebook, which may name a list that we lack or a format that is still to do.
    doubt = None if draft.use_case.table.rulebook.is_bundled else Reason.OPEN_LIST
    for decision, trail in sorted(draft.notes.guessed, key=lambda guess: (guess[0].place, guess[1])):
        host, slot, cell = instance_at(draft.tree, decision.field.node, trail), decision.field.slot, decision.field.cell
        if isinstance(host, Item) and host.values[slot.index]:
            guess = Defect(Kind.VALUE, host.node, host.parent, host, slot, cell=cell, found="a guess", doubt=doubt)
            found.append(replace(guess, demand=OBSERVE))
    return found


def solve(start: Recipe, previous: Draft | None, *, seed: str, goal: Goal | None = None, tries: int) -> Draft | None:
    """Returns a valid draft that meets the goal, or None if `tries` builds give none.

    It starts from the recipe `start`, and `previous` is the draft that this recipe was copied from. A draft with a new
    doubt is returned only if a few more tries find none without.
    """
    rng, plan, first = Random(f"{start.use_case.id} {seed}"), None, None
    best: tuple[Draft, list[Defect]] | None = None
    doubtful: tuple[Draft, int] | None = None
    built: dict[Hashable, Draft] = {}  # chance often leads to a recipe that was tried before
    for attempt in range(tries):
        if doubtful and attempt > doubtful[1] + _TRIES_TO_AVOID_A_DOUBT:
            break
        recipe = start.copy()
        if best is not None:
            keeps_wishes = best[0].recipe.keep_wishes_against_the_ahb and rng.random() < 0.8
            recipe = best[0].recipe.copy(keep_wishes_against_the_ahb=keeps_wishes)
            planner = Planner(recipe, rng)
            if plan is not None and rng.random() < 0.7:
                planner.keep(plan)
            _repair(planner, recipe, best[0], rng.choice(best[1][:3]), rng)
        elif goal is not None:
            plan = _planned(goal, recipe, rng, is_plain=attempt < _PLAIN_PLANS)
        base = best[0] if best else previous
        key = (base, recipe.signature(base.recipe if base else None))
        draft = built[key] = built.get(key) or build(recipe, base)
        first = first or draft
        if goal is not None and not goal.is_met(draft):
            best = best if rng.random() < 0.8 else None
            continue
        found = defects_of(draft)
        defects = [defect for defect in found if not _is_tolerated(defect)]
        if not defects:
            draft.recipe.keep_wishes_against_the_ahb = False
            if not (defects := reading_doubts(draft) or _new_conflicts(found, previous)):
                return draft
            doubtful, best = doubtful or (draft, attempt), None
        if best is None or len(defects) <= len(best[1]) or rng.random() < 0.05:
            best = draft, defects
        if attempt % 40 == 39 or (goal is not None and attempt % 6 == 5):
            best = None if goal else (build(start, first), defects)
    return doubtful[0] if doubtful else None


def _planned(goal: Goal, recipe: Recipe, rng: Random, *, is_plain: bool) -> Planner:
    """Writes the goal's wishes into the recipe, and returns the planner that made them."""
    recipe.keep_wishes_against_the_ahb = not is_plain and rng.random() < 0.4
    if recipe.keep_wishes_against_the_ahb:
        # What earlier repairs left out is no part of this goal.
        recipe.present = {subject: wish for subject, wish in recipe.present.items() if wish}
    planner = Planner(recipe, rng)
    goal.plan(planner)
    for widen in () if is_plain else (planner.multiply, planner.in_a_sibling):
        if rng.random() < 0.3:
            widen()
    return planner


def _new_conflicts(doubts: list[Defect], before: Draft | None) -> list[Defect]:
    """Returns the rows and elements of which the tables leave open whether they belong in the draft.

    It leaves out those that the draft `before` had too.
    """
    conflicts = [d for d in doubts if d.doubt == Reason.DOUBTFUL_TABLE and d.kind in (Kind.MISSING, Kind.FORBIDDEN)]
    known = {defect.path for defect in defects_of(before)} if conflicts and before else set()
    return [defect for defect in conflicts if defect.path not in known] if before else []


def _targets_of(leaf: Leaf) -> list[Term]:
    """Returns the paths of the segments that a rule's reference may point to (`admits`). Adding one mends the
    reference.
    """
    terms = leaf.condition.terms() if leaf.condition else ()
    return [term.arguments[0] for term in terms if isinstance(term, Call) and term.name == "admits"]


def _repair(planner: Planner, recipe: Recipe, draft: Draft, defect: Defect, rng: Random) -> None:
    """Changes the recipe in one way that may mend the defect. Chance picks among the ways that suit its kind."""
    use_case, cell, leaf = draft.use_case, defect.cell, defect.leaf
    row = use_case.rows[defect.node]
    read = {*(cell.reads.slots if cell else ()), *([defect.slot] if defect.slot else ())}
    nodes, chance = {row.node, *(cell.reads.nodes if cell else ())}, rng.random()
    if defect.doubt == Reason.DOUBTFUL_TABLE and defect.kind == Kind.MISSING and not defect.slot and chance < 0.7:
        planner.row(row)  # the MIG requires the row, so make its condition true
    elif leaf is not None and (targets := _targets_of(leaf)) and chance < 0.75:
        planner.test(Call("exists", (rng.choice(targets),)), leaf.binder, True)
    elif defect.doubt == Reason.DOCUMENTS_SILENT and chance < 0.5:
        around = [outer for node in nodes for outer in use_case.rows[node].lineage()]
        repeated = sorted({outer.node for outer in around if outer.node.most > 1}, key=lambda node: node.place)
        recipe.counts |= {node: 1 for node in repeated if rng.random() < 0.6}
    elif defect.kind in (Kind.PACKAGE_BELOW, Kind.TOO_FEW) and chance < 0.5:
        repeatable = [outer.node for outer in row.lineage() if outer.node.most > 1]
        if repeatable:
            node = rng.choice(repeatable[-2:])
            recipe.counts[node] = recipe.counts.get(node, 1) + 1
    elif chance < 0.15:
        optional = [outer for outer in row.lineage() if recipe.analysis.feasibility.may_be_absent(outer)]
        if optional:
            planner.row(rng.choice(optional[-2:]), present=False)
    elif chance < 0.2 or (cell is not None and cell.reads.parties and chance < 0.35):
        recipe.route = rng.randrange(len(routes_of(use_case)))
    elif chance < 0.3:
        for node in sorted(nodes, key=lambda node: node.place):
            if rng.random() < 0.5:
                recipe.counts[node] = rng.choice((1, 1, 2))
    elif chance < 0.55 or cell is None:
        planner.vary_one_of(read)
    elif leaf is not None and leaf.condition is not None and leaf.condition.demands and chance < 0.85:
        value = defect.host.values[defect.slot.index] if isinstance(defect.host, Item) and defect.slot else ""
        context = draft.context().at(defect.parent, defect.host, value)
        for (_, term), (_, test) in zip(leaf.condition.demands, leaf.tests, strict=False):
            if not test(context):
                planner.test(term, leaf.binder, True)
    elif defect.kind == Kind.MISSING and defect.slot is not None:
        planner.field(use_case.fields[defect.slot])
    else:
        planner.cell(cell, applies=rng.random() < 0.75)
    if rng.random() < 0.3:
        planner.in_a_sibling(read)


@kept_with_the_use_case(most=4)
def smallest(use_case: UseCase, setting: Setting) -> Draft:
    """Returns the valid draft from which all other searches start. It raises `SuiteError` if it finds none."""
    recipe = Recipe(analysis_of(use_case), setting)
    draft = solve(recipe, None, seed="smallest", tries=_TRIES_FOR_THE_SMALLEST)
    if draft is None and setting.parties.partners:
        recipe.unmet_hints = frozenset(one.path for one in defects_of(build(recipe)) if _is_a_hint_about_a_party(one))
        draft = solve(recipe, None, seed="smallest", tries=_TRIES_FOR_THE_SMALLEST) if recipe.unmet_hints else None
    if draft is None:
        plain = build(recipe)
        header = next(item for item in plain.tree.items() if item.node.tag == "UNH")
        causes = [
            f"{defect.path} ({defect.doubt or to_violation(defect, '', header).found})"
            for defect in defects_of(plain)
            if not _is_tolerated(defect)
        ]
        raise SuiteError(f"ahbcert finds no valid message for {use_case.id}: {'; '.join(causes[:4])}")
    return simplified(_with_fewer_doubts(draft), _doubts_of)


def _is_a_hint_about_a_party(defect: Defect) -> bool:
    return bool(defect.leaf and defect.leaf.kinds == {"prefer"} and defect.cell and defect.cell.reads.parties)


def _doubts_of(draft: Draft) -> int | None:
    """Returns how many doubts the draft rests on, or None if it is not valid."""
    defects = defects_of(draft)
    if not all(map(_is_tolerated, defects)):
        return None
    defects += reading_doubts(draft)
    return len(defects) + sum(draft.use_case.rows[instance.node].cell.doubtful for instance in draft.tree.walk())


def _with_fewer_doubts(draft: Draft) -> Draft:
    rng, doubts = Random(draft.use_case.id), defects_of(draft)
    for _ in range(_TRIES_TO_SHED_A_DOUBT):
        if not doubts:
            break
        recipe = draft.recipe.copy()
        _repair(Planner(recipe, rng), recipe, draft, rng.choice(doubts), rng)
        other = build(recipe, draft)
        found = defects_of(other)
        if len(found) < len(doubts) and all(map(_is_tolerated, found)):
            draft, doubts = other, found
    return draft


def enlarged(draft: Draft) -> Draft:
    """Tries to add the largest rows that the draft lacks, and keeps each result that has more segments."""
    use_case, feasible = draft.use_case, draft.recipe.analysis.feasibility
    present = {use_case.root.node, *(instance.node for instance in draft.tree.walk())}
    lacking = [row for node, row in use_case.rows.items() if node not in present and node.parent in present]
    lacking = [row for row in lacking if feasible.may_apply(row.cell)]
    lacking.sort(key=lambda row: -sum(1 for _ in row.walk()))
    for row in lacking[:_ROWS_TO_ENLARGE_BY]:
        goal = Goal(partial(_is_larger, size_of(draft)), partial(Planner.row, row=row))
        other = solve(draft.recipe, draft, seed=row.node.place, goal=goal, tries=_TRIES_TO_ENLARGE)
        if other is not None and (_doubts_of(other) or 0) <= (_doubts_of(draft) or 0):
            draft = other
    return draft


def _is_larger(size: int, draft: Draft) -> bool:
    return size_of(draft) > size
