"""Builds a message from a recipe by sweeping its column until nothing changes.

Conditions look forward as well as back, so each sweep decides every row again from the message
as it then stands. The result is consistent, not proven: `solving` checks and repairs it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from ahbcert.checker.column import excused_by_repetition
from ahbcert.checker.syntax import is_due
from ahbcert.rulebook.catalog import Route
from ahbcert.rulebook.cells import MAY, MUST, NO, SHOULD, USUAL, Cell
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.repetitions import BoundRepeat
from ahbcert.rulebook.tree import Context, Group, Instance, Item
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.filling import Filler
from ahbcert.strategies.recipe import Recipe, Trail
from ahbcert.strategies.world import Setting, World, routes_of, world_for

_DUE = MUST | SHOULD | USUAL
_INSISTING_SWEEPS = 2
_MOST_SWEEPS = 9
_EXTRA_INSTANCES = (0, 0, 0, 0, 1, 2)
_ROOM_FOR_EXTRAS = 120
"""Segments. Past this, nothing is repeated by chance."""
_COMPUTED = ("0004", "0007", "0007#2", "0010", "0017", "0019", "0035", "0036", "0074")


@dataclass(eq=False)
class Draft:
    use_case: UseCase
    recipe: Recipe
    world: World
    tree: Group
    guessed: set[tuple[Item, Field]]


@dataclass(frozen=True)
class _Step:
    field: Field
    settled: bool
    """Once filled, nothing in the message can change it."""


@lru_cache(maxsize=16)
def _prepared(use_case: UseCase) -> tuple[dict[Row, list[_Step]], list[Route]]:
    steps = {}
    for row in use_case.rows.values():
        computed = _COMPUTED if row.node.tag in ("UNB", "UNT", "UNZ") else ()
        fields = [
            field for field in row.fields if field.slot.key not in computed and row.node.tag not in ("UNT", "UNZ")
        ]
        fields.sort(key=lambda field: not field.codes)
        steps[row] = [_Step(field, _is_settled(field)) for field in fields]
    return steps, routes_of(use_case)


def _is_settled(field: Field) -> bool:
    def plain(cell: Cell) -> bool:
        reads = cell.reads
        outward = reads.nodes or reads.slots or reads.facts or reads.position or "package" in cell.kinds
        return (
            cell.constant == MUST
            and not outward
            and not any(leaf.condition and leaf.condition.suggestions and cell in field.rules for leaf in cell.leaves())
        )

    return all(map(plain, field.cells())) and field.slot.id != "3039"


def trail_of(instance: Instance) -> Trail:
    return (*trail_of(instance.parent), instance.position) if instance.parent else ()


def build(use_case: UseCase, recipe: Recipe, setting: Setting) -> Draft:
    return _Builder(use_case, recipe, setting).run()


class _Builder:
    def __init__(self, use_case: UseCase, recipe: Recipe, setting: Setting) -> None:
        self._use_case = use_case
        self._recipe = recipe
        self._steps, routes = _prepared(use_case)
        self._world = world_for(use_case, recipe, setting, routes)
        knowledge = self._world.knowledge()
        knowledge.fact = self._fact
        self._context = Context(Group(use_case.root.node, None), knowledge)
        self._filler = Filler(use_case, recipe, self._world, self._context)
        self._assigned: dict[Slot, str] = {}
        self._serials: dict[str, int] = {}
        self._extras: dict[tuple[Row, Trail], int] = {}
        self._segments = 0
        self._changed = False
        self._overruled = False

    def _fact(self, name: str, default: bool) -> bool:
        facts, recipe = self._world.facts, self._recipe
        if name not in facts:
            wished = recipe.facts.get(name)
            facts[name] = wished if wished is not None else default or recipe.full or bool(recipe.pick(name, None, 2))
        return facts[name]

    def run(self) -> Draft:
        root = self._context.root
        for sweep in range(_MOST_SWEEPS):
            self._filler.insisting = sweep < _INSISTING_SWEEPS
            self._changed, self._overruled, self._serials = False, bool(self._recipe.values), {}
            self._sweep(self._use_case.root, root, ())
            if not self._changed and not (self._filler.insisting and self._overruled):
                break
        alive = {
            (item, field)
            for item, field in self._filler.guessed
            if _is_attached(item) and item.values[field.slot.index]
        }
        return Draft(self._use_case, self._recipe, self._world, root, alive)

    def _sweep(self, row: Row, group: Group, trail: Trail) -> None:
        ordinals: dict[str, int] = {}
        for child in row.children:
            node = child.node
            found = group.children.get(node, [])
            count, keys = self._count(child, group, found, trail)
            if count != len(found):
                self._changed = True
                del found[count:]
                if not count:
                    del group.children[node]
            for position in range(count):
                if position < len(found):
                    instance = found[position]
                else:
                    instance = Group(node, group) if node.is_group else Item(node, group, [""] * len(node.slots))
                    self._segments += not node.is_group
                for slot, order in keys.items():
                    self._assigned[slot] = order[position % len(order)]
                if isinstance(instance, Group):
                    instance.ordinal = ordinals[node.tag] = ordinals.get(node.tag, 0) + 1
                    instance.serial = self._serials[node.tag] = self._serials.get(node.tag, 0) + 1
                    self._sweep(child, instance, (*trail, position))
                else:
                    self._fill(child, instance, (*trail, position))
            for slot in keys:
                self._assigned.pop(slot, None)

    def _count(self, row: Row, parent: Group, found: list[Instance], trail: Trail) -> tuple[int, dict[Slot, list[str]]]:
        """How many instances the row gets, and the keys that they take in turn."""
        node, cell, recipe = row.node, row.cell, self._recipe
        forced = recipe.forced_counts.get((node, trail)) if recipe.forced_counts else None
        if cell.constant == MUST and node.most == 1 and forced is None and not cell.kinds:
            return 1, {}
        context = self._context.at(parent, found[0] if found else None)
        if forced == 0 or (forced is None and not self._is_present(row, context, trail, bool(found))):
            return 0, {}
        least, most, keys = self._bounds(row, context, len(found))
        if forced is not None:
            return forced, keys
        if (row, trail) not in self._extras:
            has_room = most > max(least, 1) and self._segments < _ROOM_FOR_EXTRAS
            choice = recipe.pick(f"{node.place}/count", trail, len(_EXTRA_INSTANCES)) if has_room else 0
            self._extras[row, trail] = _EXTRA_INSTANCES[choice]
        wanted = recipe.counts.get(node, max(least, 1) + self._extras[row, trail])
        return min(max(wanted, least, 1), most), keys

    def _is_present(self, row: Row, context: Context, trail: Trail, is_there: bool) -> bool:
        cell = row.cell
        status = cell.status(context)
        if "repeat" in cell.kinds and status & _DUE and not is_there and excused_by_repetition(cell, context):
            return False
        if cell.constant & _DUE:
            return True
        wish = self._recipe.present.get(row.node)
        if wish is None and status == NO and self._recipe.meek:
            return False
        if wish is None and (self._recipe.pick(row.node.place, trail, 2) or (self._recipe.full and status != NO)):
            wish = True
        return self._decide(status, wish, is_there=is_there, required=row.node.required)

    def _decide(self, status: int, wish: bool | None, *, is_there: bool, required: bool) -> bool:
        if status & NO:
            lawful = status != NO and (is_there or (bool(status & MUST) and wish is not False))
        else:
            lawful = bool(status & _DUE) or required or bool(wish)
        if wish is not None and wish != lawful and self._filler.insisting and (status != MAY or wish):
            self._overruled = True
            return wish
        return lawful

    def _bounds(self, row: Row, context: Context, current: int) -> tuple[int, int, dict[Slot, list[str]]]:
        least, most = 0, row.node.most
        keys: dict[Slot, list[str]] = {}
        counted = [cell for cell in (row.cell, *row.rules) if "repeat" in cell.kinds]
        for repeat in [repeat for cell in counted for leaf in cell.live(context) for repeat in leaf.repeats]:
            low, high = self._repeat_bounds(repeat, context, current, keys)
            if low <= most and high >= least:
                least, most = max(least, low), min(most, high)
        for field in row.packaged:
            if len(self._use_case.package_scope(row, field)) == 1 + row.node.is_group:
                low, high = self._package_bounds(field, context)
                least, most = max(least, low), min(most, max(high, 1))
        return least, most, keys

    @staticmethod
    def _repeat_bounds(
        repeat: BoundRepeat, context: Context, current: int, keys: dict[Slot, list[str]]
    ) -> tuple[int, int]:
        tallies = repeat.tallies(context)
        unbounded = repeat.chain[-1].most
        if not tallies:
            return 0, 0 if repeat.key and repeat.asks_for_none(context) and tallies is not None and _binds(
                repeat, context
            ) else unbounded
        elsewhere = len(repeat.counted(context)) - current
        for slot in repeat.key_slots:
            order = [tally.key for tally in tallies for _ in range(max(tally.least, 1))]
            keys.setdefault(slot, order[elsewhere % len(order) :] + order[: elsewhere % len(order)])
        high = sum(unbounded if tally.most is None else tally.most for tally in tallies)
        return sum(tally.least for tally in tallies) - elsewhere, max(high - elsewhere, 0)

    def _package_bounds(self, field: Field, context: Context) -> tuple[int, int]:
        parent, host = context.parent, context.host
        item = host.opener if host else None
        # The cells of an opening segment are bound inside its group.
        inside = (
            item.parent
            if item
            else Group(field.node.parent, None)
            if field.node.opens_group and field.node.parent
            else parent
        )
        if inside.parent is None and inside is not parent:
            inside.parent = parent
        low = high = 0
        for code, cell in field.codes.items():
            context.at(inside, item, code)
            if cell.status(context) != NO:
                packages = [leaf.package for leaf in cell.live(context) if leaf.package]
                low += min((package.least for package in packages), default=0)
                high += max((package.most or 99_999 for package in packages), default=99_999)
        context.at(parent, host)
        return low, high

    def _fill(self, row: Row, item: Item, trail: Trail) -> None:
        recipe = self._recipe
        for step in self._steps[row]:
            field, slot = step.field, step.field.slot
            current = item.values[slot.index]
            assigned = self._assigned.get(slot) if self._assigned else None
            if current and step.settled and assigned is None and slot not in recipe.values and slot.id != "2380":
                continue
            value = recipe.forced_values.get((slot, trail)) if recipe.forced_values else None
            if value is None:
                filled = step.settled or assigned is not None or self._is_filled(field, item, trail, current)
                value = self._filler.value(field, item, trail, assigned) if filled else ""
            if value != current:
                item.values[slot.index] = value
                self._changed = True

    def _is_filled(self, field: Field, item: Item, trail: Trail, current: str) -> bool:
        status = field.status(self._context.at(item.parent, item, current))
        if status == NO and current:
            status = field.status(self._context.at(item.parent, item))  # another value may do
        if status == MUST and field.slot not in self._recipe.present:
            return True
        slot, recipe = field.slot, self._recipe
        if field.continuation and slot.component and not item.values[slot.index - 1]:
            return False
        wish = recipe.present.get(slot)
        if field.continuation and item.node.tag in ("UNB", "UNH"):
            return False
        if wish is None and status & MAY and (recipe.full or recipe.pick(f"{field.place}/filled", trail, 2)):
            wish = True
        return self._decide(status, wish, is_there=bool(current), required=is_due(slot, item))


def _binds(repeat: BoundRepeat, context: Context) -> bool:
    return repeat.only_if is None or bool(repeat.only_if(context))


def _is_attached(instance: Instance) -> bool:
    parent = instance.parent
    return parent is None or (instance in parent.children.get(instance.node, ()) and _is_attached(parent))
