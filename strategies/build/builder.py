"""Builds a draft from a recipe. It sweeps over the rows of the use case until nothing changes.

A condition can read a later part of the message as well as an earlier one. So each change marks the decisions that read
it as "open", and the next sweep makes them again. In the first sweeps a wish of the recipe wins against the AHB, so
that the rest of the message can adapt to it. A wish that the AHB still forbids after that is given up.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ahbcert.checker.ahb import excused_by_repetition
from ahbcert.checker.syntax import is_due
from ahbcert.rulebook.cells import MAY, MUST, NO, SHOULD, USUAL
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.paths import instances
from ahbcert.rulebook.tree import Context, Group, Instance, Item
from ahbcert.strategies.analysis.decisions import POSITION, RowDecision, ValueDecision
from ahbcert.strategies.build.draft import BuildNotes, Draft
from ahbcert.strategies.build.recipe import Recipe, Trail
from ahbcert.strategies.build.render import address, cloned
from ahbcert.strategies.build.repetitions import Keys, bounds_of
from ahbcert.strategies.build.value_choice import ValueChoice
from ahbcert.strategies.world import World, routes_of, world_for

_DUE = MUST | SHOULD | USUAL
_SWEEPS_WITH_WISHES_FIRST = 3
_MOST_SWEEPS = 10
_NO_KEY: dict[Slot, str] = {}


def build(recipe: Recipe, previous: Draft | None = None) -> Draft:
    """Builds the message of a recipe. With `previous`, it starts from that draft and decides only what differs.

    It changes neither argument. The draft has its own copy of the recipe.
    """
    own = recipe.copy(keep_wishes_against_the_ahb=recipe.keep_wishes_against_the_ahb)
    return _Builder(own, previous if previous and _can_start_from(previous.recipe, recipe) else None).run()


def _differing(one: dict[Any, Any], other: dict[Any, Any]) -> list[Any]:
    return [] if one == other else [key for key in one.keys() | other.keys() if one.get(key) != other.get(key)]


def _can_start_from(before: Recipe, recipe: Recipe) -> bool:
    """Whether the builder can start from the draft of the recipe `before`. Other parties, say, need a fresh start."""
    return (
        (before.analysis, before.setting) == (recipe.analysis, recipe.setting)
        and (before.full, before.text, before.route, before.gln) == (recipe.full, recipe.text, recipe.route, recipe.gln)
        and (before.registers, before.parties) == (recipe.registers, recipe.parties)
        and before.default_choices.get("route") == recipe.default_choices.get("route")
    )


def _world_of(recipe: Recipe) -> World:
    routes = routes_of(recipe.use_case)
    route = routes[recipe.pick("route", len(routes)) if recipe.route is None else recipe.route]
    world = world_for(recipe.use_case, recipe.setting, route, recipe.gln, recipe.registers)
    if recipe.parties:
        world.sender = replace(world.sender, id=recipe.parties.get("MS", world.sender.id))
        world.receiver = replace(world.receiver, id=recipe.parties.get("MR", world.receiver.id))
    return world


class _Builder:
    def __init__(self, recipe: Recipe, previous: Draft | None) -> None:
        self._recipe, self._previous = recipe, previous
        self._decisions = recipe.analysis.decisions
        self._reopened = self._decisions.reopened
        is_same_route = previous is not None and previous.recipe.choices.get("route") == recipe.choices.get("route")
        self._world = previous.world.without_facts() if previous and is_same_route else _world_of(recipe)
        tree = cloned(previous.tree, indexed=False) if previous else Group(recipe.use_case.root.node, None)
        self._context = Context(tree, self._world.knowledge())
        self._context.knowledge.fact = self._fact
        self._notes = previous.notes.copy() if previous else BuildNotes()
        self._wishes_first = True
        self._key_values: dict[Slot, str] = {}
        self._regrouped = False
        # Four sets of decisions: those to make in this sweep, those to make in the next, those that must drop their
        # present value, and those that followed a wish against the AHB.
        self._open = self._next = self._to_choose_anew = self._against_the_ahb = 0

    def _fact(self, name: str, default: bool) -> bool:
        """Returns an outside fact, which only the sender knows. It is decided when a condition first asks for it."""
        facts, recipe = self._world.facts, self._recipe
        if name not in facts:
            wished, assumed = recipe.facts.get(name), default or recipe.full or name in self._decisions.assumed
            facts[name] = wished if wished is not None else assumed or bool(recipe.pick(name, 2))
        return facts[name]

    def run(self) -> Draft:
        root, fresh = self._context.root, self._previous is None
        if self._previous is not None:
            self._resume(self._previous)
        for sweep in range(_MOST_SWEEPS):
            self._sweep(self._decisions.root, root, (), fresh=fresh and not sweep)
            if self._regrouped and _renumber(root, {}):
                self._next |= self._reopened.get(POSITION, 0)
            self._open, self._next, self._to_choose_anew, self._regrouped = self._next, 0, 0, False
            must_give_way = not self._open or sweep + 1 >= _SWEEPS_WITH_WISHES_FIRST
            if self._wishes_first and must_give_way and not self._recipe.keep_wishes_against_the_ahb:
                self._wishes_first = False
                self._open |= self._against_the_ahb
            if not self._open:
                break
        self._mark_series(root)
        self._notes.unsettled = self._open
        self._context.knowledge.fact = None  # this cycle would keep the builder alive
        return Draft(self._recipe, self._world, root, self._notes)

    def _mark_series(self, root: Group) -> None:
        """Marks each group that stands for a time series with the length of its steps."""
        for row in self._decisions.series:
            for group in instances(root, tuple(outer.node for outer in row.lineage())):
                assert isinstance(group, Group) and group.parent is not None
                context = self._context.at(group.parent, group)
                live = [leaf.condition for cell in row.rules for leaf in cell.live(context) if leaf.condition]
                group.step = max((condition.step for condition in live), default=0)
                group.steady = any("steady" in condition.words("series") for condition in live)

    def _resume(self, previous: Draft) -> None:
        """Marks a decision to be made again if the recipe differs in it from the recipe of the previous draft."""
        before, recipe, decisions = previous.recipe, self._recipe, self._decisions
        self._world.facts |= previous.world.facts
        chosen = _differing(before.choices, recipe.choices) + _differing(before.default_choices, recipe.default_choices)
        for name in chosen + _differing(before.facts, recipe.facts):
            self._world.facts.pop(name, None)
            self._open |= self._reopened.get(name, 0)
            self._to_choose_anew |= decisions.bit_of_choice(name)
        for slot in [*_differing(before.values, recipe.values), *(before.alternating ^ recipe.alternating)]:
            self._to_choose_anew |= decisions.bit_of(slot)
        subjects = _differing(before.present, recipe.present) + _differing(before.counts, recipe.counts)
        subjects += [node for node, _ in _differing(before.forced_counts, recipe.forced_counts)]
        subjects += [slot for slot, _ in _differing(before.forced_values, recipe.forced_values)]
        subjects += [slot for slot, _ in _differing(before.offered, recipe.offered)]
        subjects += _differing(before.pinned, recipe.pinned)
        for subject in subjects:
            self._open |= decisions.bit_of(subject)
        self._open |= self._to_choose_anew | previous.notes.unsettled

    def _changed(self, cause: Node | Slot, bit: int, trail: Trail) -> None:
        """Marks the decisions that read a changed row or element, so that they are made again."""
        if reopened := self._reopened.get(cause):
            self._open |= reopened
            # This sweep still reaches the later rows. Within a repeated group, it has passed them once already.
            self._next |= reopened if any(trail) else reopened & (2 * bit - 1)

    def _sweep(self, outer: RowDecision, group: Group, trail: Trail, *, fresh: bool) -> None:
        """Makes the marked decisions inside one group. In a new (`fresh`) group it makes all of them."""
        children = group.children
        for decision in outer.children:
            if not (fresh or decision.within & self._open):
                continue
            node = decision.row.node
            found = children.get(node)
            there = len(found) if found else 0
            if fresh or decision.bit & self._open:
                count, keys = self._count(decision, group, trail)
                if keys or self._notes.keys:
                    self._note_keys(decision, trail, keys)
                if count != there:
                    self._changed(node, decision.bit, trail)
                    self._regrouped |= node.is_group
                if found and count < there:
                    del found[count:]
                    if not count:
                        del children[node]
            else:
                count, keys = there, self._notes.keys.get((decision, trail), [])
            for position in range(count):
                new = position >= there
                instance = found[position] if found and not new else self._created(node, group)
                key = keys[position % len(keys)] if keys else _NO_KEY
                if key:
                    self._key_values |= key
                if isinstance(instance, Item):
                    self._fill(decision, instance, (*trail, position), fresh=new)
                else:
                    self._sweep(decision, instance, (*trail, position), fresh=new)
                for slot in key:
                    self._key_values.pop(slot, None)

    def _note_keys(self, decision: RowDecision, trail: Trail, keys: Keys) -> None:
        """Notes the values that a `repeat ... key` clause asks for in the row's instances.

        If these have changed, it marks the elements that hold them to be chosen again.
        """
        before = self._notes.keys.get((decision, trail), [])
        if keys != before:
            self._notes.keys[decision, trail] = keys
            for slot in {slot for key in (*before, *keys) for slot in key}:
                self._open |= self._decisions.bit_of(slot)

    def _created(self, node: Node, parent: Group) -> Instance:
        if node.is_group:
            group = Group(node, parent)
            # These numbers are provisional. `_renumber` corrects them after the sweep.
            alike = (found for other, found in parent.children.items() if other.tag == node.tag)
            group.ordinal = group.serial = sum(map(len, alike))
            return group
        item = Item(node, parent, [""] * len(node.slots))
        if node.tag == "UNB":
            address(item, self._world)
        return item

    def _count(self, decision: RowDecision, parent: Group, trail: Trail) -> tuple[int, Keys]:
        """Returns how many instances the row gets, and the values that a `repeat ... key` clause asks for in each."""
        row, recipe = decision.row, self._recipe
        node = row.node
        forced = recipe.forced_counts.get((node, trail))
        if decision.occurs_once and forced is None:
            return 1, []
        there = parent.children.get(node, [])
        context = self._context.at(parent, there[0] if there else None)
        if forced == 0 or (forced is None and not self._is_present(decision, context, is_there=bool(there))):
            return 0, []
        if decision.is_uncounted:
            return forced or min(max(recipe.counts.get(node, 0), decision.preferred_count, 1), node.most), []
        bounds = bounds_of(recipe.use_case, row, context, len(there))
        if forced is not None:
            return forced, bounds.keys
        least = max(bounds.least, decision.preferred_count, 1)
        wished = recipe.counts.get(node, 0)
        if bounds.most < wished <= node.most and self._wishes_first and not bounds.keys:
            self._against_the_ahb |= decision.bit  # more instances may make true the condition that allows them
            return wished, bounds.keys
        return min(max(wished, least), bounds.most), bounds.keys

    def _is_present(self, decision: RowDecision, context: Context, *, is_there: bool) -> bool:
        node, cell, recipe = decision.row.node, decision.row.cell, self._recipe
        status = cell.status(context)
        if status & _DUE and not is_there and "repeat" in cell.kinds and excused_by_repetition(cell, context):
            return False
        if cell.constant & _DUE or (node.opens_group and not status & NO):
            return True
        wish = recipe.present.get(node)
        if wish is None and decision.usually_present is not None:
            wish = True if decision.usually_present and status != NO else None
        elif wish is None and (recipe.pick(node.place, 2) or (recipe.full and status != NO)):
            wish = True
        return self._decide(decision.bit, status, wish, is_there=is_there, required=node.required)

    def _decide(self, bit: int, status: int, wish: bool | None, *, is_there: bool, required: bool) -> bool:
        """Returns whether a row or element is sent. It weighs the status in the AHB against the recipe's wish."""
        if status & NO:
            lawful = status != NO and (is_there or (bool(status & MUST) and wish is not False))
        else:
            lawful = bool(status & _DUE) or required or bool(wish)
        if wish is not None and wish != lawful and self._wishes_first and (status != MAY or wish):
            self._against_the_ahb |= bit
            return wish
        return lawful

    def _fill(self, row: RowDecision, item: Item, trail: Trail, *, fresh: bool) -> None:
        recipe, values = self._recipe, item.values
        for decision in row.elements:
            if not (fresh or decision.bit & self._open):
                continue
            slot = decision.field.slot
            current = values[slot.index]
            value = recipe.forced_values.get((slot, trail))
            if value is None and slot in recipe.pinned:
                value = recipe.pinned[slot](item, trail)
            if value is None:
                value = decision.fixed or self._chosen(decision, item, trail)
            values[slot.index] = value
            if value != current:
                self._changed(slot, decision.bit, trail)

    def _chosen(self, decision: ValueDecision, item: Item, trail: Trail) -> str:
        slot = decision.field.slot
        key = self._key_values.get(slot)
        if not (decision.is_self_contained or key is not None or self._is_filled(decision, item)):
            return ""
        if decision.bit & self._to_choose_anew:
            item.values[slot.index] = ""
        if slot in self._recipe.values:
            self._against_the_ahb |= decision.bit
        choice = ValueChoice(self._recipe, self._world, self._context, decision, item)
        value, is_guess = choice.best(trail, key, wishes_first=self._wishes_first)
        if is_guess is not None:
            (self._notes.guessed.add if is_guess else self._notes.guessed.discard)((decision, trail))
        return value

    def _is_filled(self, decision: ValueDecision, item: Item) -> bool:
        field, recipe = decision.field, self._recipe
        slot = field.slot
        current, wish = item.values[slot.index], recipe.present.get(slot)
        if field.continuation:
            in_envelope = item.node.tag in ("UNB", "UNH")
            follows_a_gap = decision.follows and not item.values[decision.follows.index]
            if in_envelope or follows_a_gap or not (decision.offered or wish):
                return False
        context = self._context.at(item.parent, item, current)
        guard = field.cell.guard if field.cell else None
        if guard and guard.applies and guard.applies(context) is False and not is_due(slot, item):
            return False  # such a cell means "only if", wherever the MIG lets the element be left out
        status = field.status(context)
        if status == NO and current:
            status = field.status(self._context.at(item.parent, item))  # another value may do
        if status == MUST and wish is None:
            return True
        usual = recipe.full
        if decision.usual and decision.usual.present is not None and recipe.text == "plain":
            usual = decision.usual.present
        if wish is None and status & MAY and usual:
            wish = True
        return self._decide(decision.bit, status, wish, is_there=bool(current), required=is_due(slot, item))


def _renumber(group: Group, serials: dict[str, int]) -> bool:
    """Gives each group its running numbers, and returns whether any of them changed."""
    ordinals: dict[str, int] = {}
    changed = False
    for node in sorted([node for node in group.children if node.is_group], key=lambda node: node.rank):
        for child in group.children[node]:
            assert isinstance(child, Group)
            ordinal = ordinals[node.tag] = ordinals.get(node.tag, 0) + 1
            serial = serials[node.tag] = serials.get(node.tag, 0) + 1
            changed |= child.ordinal != ordinal or child.serial != serial
            child.ordinal, child.serial = ordinal, serial
            changed |= _renumber(child, serials)
    return changed
