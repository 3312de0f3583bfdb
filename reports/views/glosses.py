"""Translates the glosses of conditions, which come from the rulebooks and are not phrases in the code.

`templates/glosses.de.po` is keyed by the English gloss without its final stop. A regular gloss has no entry of its own,
but fits a pattern such as `The reason is {codes} of {code}`. That also covers the glosses which `ahbcert import` writes
for a new format version. Any other gloss, such as a user's own, stays as it is.
"""

from __future__ import annotations

import gettext
import re
from functools import cache, cached_property
from pathlib import Path

TEMPLATES = Path(__file__).parents[1] / "templates"
_CODE = r"(?:[A-ZÜ0-9][A-ZÜ0-9_.]*)"
_FIELDS = {
    "code": _CODE,
    "codes": rf"{_CODE}(?:(?:, | or ){_CODE})*",
    "number": r"-?\d+",
    "most": r"\d+",
    "relation": r"[<>!]?=?",
    "day": r"\d{4}-\d\d-\d\d(?: \d\d:\d\d)?",
    "scope": r"SG\d+|msg",
    "sparte": "Strom|Gas",
    "element": r"DE\d{4}(?:#\d+)?",
    "path": r"(?:(?:SG\d+|msg):)?[A-Z]{3}(?![a-z])(?:[^\s\[]|\[[^\]]*\])*",
}
"""Maps each field of a pattern, such as `{code}`, to its regular expression.

No field matches free text, so a pattern never fits a sentence by chance.
"""
_FIELD = re.compile(r"\{(\w+)\}")


@cache
def entries_in(path: Path) -> dict[str, str]:
    """Reads a `.po` file as a dict from the English to its translation."""
    from babel.messages.pofile import read_po  # most commands never get here, and start faster without it

    with path.open("rb") as source:
        return {str(message.id): str(message.string) for message in read_po(source) if message.id}


def _regex(pattern: str) -> re.Pattern[str]:
    parts = enumerate(_FIELD.split(pattern))
    return re.compile("".join(f"(?P<{part}>{_FIELDS[part]})" if at % 2 else re.escape(part) for at, part in parts))


class Glosses(gettext.NullTranslations):
    """Translates the glosses that the main catalogue, `de.po`, does not know. It reads its file on first use."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path

    @property
    def entries(self) -> dict[str, str]:
        return entries_in(self._path)

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        return [(_regex(english), wording) for english, wording in self.entries.items() if _FIELD.search(english)]

    def gettext(self, message: str) -> str:
        gloss = message.rstrip(".")
        wording = self.entries.get(gloss) or self._from_a_pattern(gloss)
        return wording + message[len(gloss) :] if wording else message

    def _from_a_pattern(self, gloss: str) -> str:
        for regex, wording in self._patterns:
            if match := regex.fullmatch(gloss):
                fields = match.groupdict()
                if "codes" in fields:
                    fields["codes"] = fields["codes"].replace(" or ", f" {self.entries['or']} ")
                return wording.format(**fields)
        return ""
