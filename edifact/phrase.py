"""A phrase states a fact as a message id with arguments, so that a report can word it in any language.

    Phrase("its {} names {}, not the file's reference", "CONTRL", repr(reference))

The id is the English wording with a `{}` for each argument, as in gettext. `reports/templates/de.po` has the German
for each id, and a test fails if it lacks one. The module lies in the lowest package, since all others state facts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import SupportsIndex


class Phrase(str):
    """A message id with its arguments. As a `str` it is the English text, which stored keys and public names promise.

    Logic may compare `id`, and must not search the text. An f-string or `+` gives plain text that cannot be
    translated, so build a longer phrase by passing this one as an argument.
    """

    __slots__ = ("args", "id")
    id: str
    args: tuple[object, ...]
    """The arguments. A report translates a `Phrase`, formats a number for its language, and shows others as they are.
    """

    def __new__(cls, id: str, *args: object) -> Phrase:
        if isinstance(id, Phrase) and not args:
            return id
        phrase = super().__new__(cls, id.format(*args) if args else id)
        phrase.id, phrase.args = str(id), args
        return phrase

    def __getnewargs__(self) -> tuple[object, ...]:  # type: ignore[override]
        return self.id, *self.args

    @classmethod
    def joined(cls, separator: str, parts: Iterable[str]) -> Phrase:
        """Joins the parts that are not empty, and keeps each of them translatable."""
        kept = [part for part in parts if part]
        return cls(separator.join(["{}"] * len(kept)), *kept)

    @classmethod
    def counted(cls, number: int, noun: str) -> Phrase:
        """Gives "1 case" or "2 cases". The two ids are `{} case` and `{} cases`."""
        return cls("{} " + noun + ("" if number == 1 else "s"), number)

    def replace(self, old: str, new: str, count: SupportsIndex = -1, /) -> Phrase:
        """Replaces text in the arguments only, such as the reference of a file."""
        return Phrase(changed_values(self, lambda text: text.replace(old, new, count))) if old in self else self


def changed_values(text: str, change: Callable[[str], str]) -> str:
    """Passes each plain text inside a phrase through `change`, so that the result can still be translated."""
    if not isinstance(text, Phrase):
        return change(text)
    return Phrase(text.id, *(changed_values(one, change) if isinstance(one, str) else one for one in text.args))
