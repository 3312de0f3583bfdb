"""Takes the ids of use cases and rules apart.

`FV2610/UTILMD/55001` names a use case: its rulebook, its message type and its key. A rule's id adds the rule's path,
as in `FV2610/UTILMD/55001/SG4/IDE/missing`. Records store ids as plain strings, so wrap one where you need its parts.
A part that an id lacks is empty, because users also type prefixes and patterns.
"""

from __future__ import annotations


class UseCaseId(str):
    """The id of a use case."""

    __slots__ = ()

    def _part(self, index: int) -> str:
        return [*self.split("/", 3), "", "", ""][index]

    @property
    def rulebook(self) -> str:
        return self._part(0)

    @property
    def type(self) -> str:
        return self._part(1)

    @property
    def key(self) -> str:
        """The Prüfidentifikator, or our own name for a use case that has none."""
        return self._part(2)

    @property
    def without_rulebook(self) -> str:
        """The id without its rulebook, such as `UTILMD/55001`. It is the same in every format version."""
        return self.partition("/")[2]

    @property
    def without_key(self) -> str:
        """The id without its key, such as `FV2610/UTILMD`. All use cases of the message type share it."""
        return f"{self.rulebook}/{self.type}"


class RuleId(UseCaseId):
    """The id of a rule or a case: the id of its use case, then a path."""

    __slots__ = ()

    @property
    def use_case(self) -> str:
        return "/".join(self.split("/")[:3])

    @property
    def path(self) -> str:
        return self._part(3)
