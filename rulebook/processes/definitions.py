"""A rulebook's processes, read from its data. `docs/rulebook-format.md` describes the files."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import Struct, field

from ahbcert.edifact import Segment
from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.processes import trees
from ahbcert.rulebook.processes.language import Expression, expression
from ahbcert.rulebook.processes.message import Message, Place, read_message
from ahbcert.rulebook.text import located, read_toml, text_of

_T = TypeVar("_T")
_TRUE, _FALSE = expression("true"), expression("false")
PROCESSES, PREDICATES, MESSAGES, WORLD = "processes.toml", "decisions.toml", "messages.toml", "world.toml"
CARRIED = "carried.toml"


class _Data(Struct, forbid_unknown_fields=True, eq=False):
    def __deepcopy__(self: _T, _: object) -> _T:
        return self


class Predicate(_Data, kw_only=True):
    """The condition under which a step of a decision tree takes its yes-branch."""

    yes: Expression
    en: str
    de: str


class Moment(_Data, kw_only=True):
    day: Expression
    hour: int


class Rejection(_Data, kw_only=True):
    """An APERAK code, with the states in which it is mandatory (`due`) or permitted. In all others it is forbidden."""

    code: str
    due: Expression = _FALSE
    permitted: Expression = _FALSE


class Output(_Data, kw_only=True):
    """A message that the system sends."""

    key: str
    on: Literal["asking", "agreement", "refusal", "follow-up"]
    """When it is sent. `asking` lies between a process's two trees, and `follow-up` comes after the agreement."""
    to: Expression = expression("message.sender")
    when: Expression = _TRUE
    each: Expression | None = None
    """An expression for a list. The message is sent once for each `item` of the list."""
    takes: dict[str, Expression] = {}
    """A dict from a value's name to what a document prescribes for it. A result of none or unknown demands nothing."""
    holds: dict[str, Expression] = {}
    """A dict from the name of a value with some leeway to a test for it. The test calls the message `sent`."""
    usual: dict[str, Expression] = {}
    """Values that our reference system writes, and that no system has to."""
    effects: list[Expression] = []
    unprompted: Expression = _FALSE
    """The states in which the system may send it of its own accord."""
    window: tuple[Moment, Moment] | None = None
    """For a message that may not be sent at once: its earliest and its latest time."""
    silence: tuple[Moment, Moment] | None = None
    """For a question: when silence becomes consent, and by when the system has to have acted on that."""


class Input(_Data, kw_only=True):
    """A message that the system gets: a request, or a reply to a question of its own."""

    key: str
    role: str
    """The role of the system that gets it."""
    source: str
    sender: str = ""
    """The party that usually sends it, such as `new_supplier`."""
    defaults: dict[str, Expression] = {}
    """A dict from a value's name to what an ordinary message of this use case holds."""
    day: str = ""
    """The name of the value that `for DAY` sets in a scenario."""
    unclear: list[Expression] = []
    """States in which the documents do not say what the message does. ahbcert sends none then."""
    rejections: list[Rejection] = []
    refers_to: list[str] = []
    """The use cases of the earlier message that it may refer to."""


class Reply(Input, kw_only=True):
    """A message with which a party replies to a question of the system."""

    effects: list[Expression] = []


class Process(Input, kw_only=True):
    """A request, the trees that decide it, and the messages that follow."""

    name: str
    trees: list[str]
    variant: str = ""
    """The prepared location that its single cases need, if that is not the ordinary one."""
    asks: Expression = _FALSE
    """Whether the system has to ask a third party between its two trees."""
    sends: list[Output] = []
    other_answers: list[str] = []
    """The use cases of the answers from the part of the tree that has no predicates."""

    def keys_on(self, event: str) -> list[str]:
        return [one.key for one in self.sends if one.on == event]

    @property
    def answers(self) -> list[str]:
        return self.keys_on("agreement") + self.keys_on("refusal") + self.other_answers


class Template(_Data, kw_only=True):
    """How ahbcert writes a message of one use case."""

    type: str
    document: str
    """Its code in BGM, unless the message has its own."""
    lines: list[str]


class MessageType(_Data, kw_only=True):
    head: list[str]
    """The segments before the first Vorgang."""
    values: dict[str, Place]


class Prepared(_Data, kw_only=True):
    """The locations that `ahbcert world` prepares for one role, and what is sent about them."""

    parts: dict[str, str]
    """A dict from each party that ahbcert plays, such as `new_supplier`, to its role."""
    ordinary: dict[str, Expression]
    variants: dict[str, dict[str, Expression]]
    """A dict from each special location's name to the master data in which it differs from the ordinary one."""
    moves: list[str]
    """Moves that are each made once on the ordinary location. Each stands for another way of getting a decision wrong.
    """
    further_moves: list[str]
    """Moves that a derived scenario makes only where they show something new."""
    random_moves: list[str]
    """Further moves that only random scenarios make."""
    idle_move: str
    """A move that changes nothing. It is sent to fetch what the system has to send after its clock has moved."""
    scenarios: str
    """The scenarios that cannot be derived from an answer code, in the text format of a user's scenarios."""


class _ProcessFile(_Data, kw_only=True):
    trees_source: str
    catch_all: list[str]
    process: list[Process]
    reply: list[Reply]


class _PredicateFile(_Data, kw_only=True):
    trees: dict[str, dict[str, Predicate]]


class _MessageFile(_Data, kw_only=True):
    values: dict[str, Place]
    types: dict[str, MessageType]
    templates: dict[str, Template]


class _WorldFile(_Data, kw_only=True):
    roles: dict[str, Prepared] = field(default_factory=dict)


class _CarriedFile(_Data, kw_only=True):
    borrowed_trees: bool = False
    """Whether the trees are those of an earlier version, which nobody has compared with this version's."""
    changed_trees: list[str] = []
    """The trees that this version has changed, so that their predicates may no longer hold."""


def _built(kind: type, text: Any) -> object:
    if not isinstance(text, str):
        raise TypeError("Expected `str`")
    return expression(text) if kind is Expression else kind(text)


def _load(path: Path, kind: type[_T]) -> _T:
    content = read_toml(path)
    with located(str(path)):
        try:
            return msgspec.convert(content, kind, dec_hook=_built)
        except msgspec.ValidationError as error:
            raise RulebookError(str(error)) from None


class Processes:
    """All processes of one rulebook."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        file, self._messages = (
            _load(rulebook.folder / PROCESSES, _ProcessFile),
            _load(rulebook.folder / MESSAGES, _MessageFile),
        )
        self.requests = {one.key: one for one in file.process}
        self.replies = {one.key: one for one in file.reply}
        self.inputs: dict[str, Input] = {**self.requests, **self.replies}
        self.types, self.templates = self._messages.types, self._messages.templates
        self.predicates = _load(rulebook.folder / PREDICATES, _PredicateFile).trees
        self.trees = trees.read_trees(text_of(rulebook.folder / trees.FILE), str(rulebook.folder / trees.FILE))
        self.trees_source, self._catch_all = file.trees_source, file.catch_all
        carried = _load(path, _CarriedFile) if (path := rulebook.folder / CARRIED).is_file() else _CarriedFile()
        self.has_borrowed_trees, self.changed_trees = carried.borrowed_trees, carried.changed_trees
        for name in (name for one in file.process for name in one.trees):
            if name not in self.trees or name not in self.predicates:
                raise RulebookError(
                    f"{rulebook.id} has a process with the tree {name}, but not its steps or predicates"
                )

    def __deepcopy__(self, _: object) -> Processes:
        return self

    @cached_property
    def prepared(self) -> dict[str, Prepared]:
        return _load(self.rulebook.folder / WORLD, _WorldFile).roles

    def use_case(self, key: str) -> str:
        return f"{self.rulebook.id}/{self.templates[key].type}/{key}"

    def is_catch_all(self, tree: str, code: str) -> bool:
        """Whether a system may give this code for a reason that no tester can see."""
        return code in self._catch_all or f"{tree}:{code}" in self._catch_all

    def codes_of(self, tree: str) -> list[str]:
        """Returns the codes of the steps that have a predicate."""
        steps = self.trees[tree].steps
        return list(dict.fromkeys(one.code for step in self.predicates[tree] for one in steps[step] if one.code))

    def replies_to(self, question: str, role: str) -> list[Reply]:
        """Returns the replies that a system of this role may get to its question. The first is the agreement."""
        return [one for one in self.replies.values() if question in one.refers_to and one.role == role]

    def keys_in(self, process: Process) -> list[str]:
        """Returns the use cases of a process: its request, the system's messages, and the replies to those."""
        sent = [one.key for one in process.sends]
        replies = [reply.key for key in sent for reply in self.replies_to(key, process.role)]
        return list(dict.fromkeys([process.key, *sent, *replies]))

    def places(self, message_type: str) -> dict[str, Place]:
        own = self.types[message_type].values if message_type in self.types else {}
        return self._messages.values | own

    def can_hold(self, key: str, name: str) -> bool:
        """Returns whether the table of a use case has a segment for this value. Without a table, it may."""
        if key not in self.templates or self.use_case(key) not in self.rulebook.use_case_tables:
            return True
        place = self.places(self.templates[key].type).get(name)
        rows = self.rulebook.use_case_tables[self.use_case(key)].use_case(key).rows.values()
        starts = (Segment(row.node.tag, [[code]]) for row in rows if row.fields for code in row.fields[0].codes or [""])
        return place is not None and (place.name == "UNB" or any(map(place.is_in, starts)))

    def read(self, segments: Sequence[Segment]) -> Message:
        """Reads the named values of one Vorgang. `segments` are UNB and a message with that Vorgang."""
        return read_message(segments, self.places(segments[1].get(1)))


@cache
def processes_of(rulebook: Rulebook) -> Processes | None:
    return Processes(rulebook) if (rulebook.folder / PROCESSES).is_file() else None
