"""Says which business process a use case serves, so that users can select use cases and read reports by process.

The data are in `fixtures/rulebooks/business_processes.toml`. They only group use cases: no verdict rests on them.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from ahbcert import fixtures
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.text import read_toml

_FILE = Path(fixtures.__file__).with_name("rulebooks") / "business_processes.toml"
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


@dataclass(frozen=True)
class BusinessProcess:
    framework: str
    """The set of processes that it belongs to, such as GPKE."""
    name: str
    also: tuple[str, ...] = ()
    """Other words by which users select it."""
    keys: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} ({self.framework})"

    @property
    def words(self) -> tuple[str, ...]:
        """All the words that select the process. `GeLi` selects it as well as `GeLi Gas`."""
        return self.framework, self.framework.split()[0], self.name, *self.also


UNKNOWN = BusinessProcess("Weitere", "Ohne Prozess")
"""Stands for the process of a use case that is newer than our list."""


@cache
def business_processes() -> list[BusinessProcess]:
    return [
        BusinessProcess(framework, name, tuple(facts.get("also", ())), tuple(facts["keys"].split()))
        for framework, processes in read_toml(_FILE).items()
        for name, facts in processes.items()
    ]


@cache
def process_of(use_case: str) -> BusinessProcess:
    key = UseCaseId(use_case).key
    return next((one for one in business_processes() if any(fnmatchcase(key, glob) for glob in one.keys)), UNKNOWN)


@cache
def folded(word: str) -> str:
    """Drops what people type in different ways: case, spaces, hyphens and the spelling of umlauts."""
    return re.sub(r"\W", "", unicodedata.normalize("NFC", word).casefold().translate(_UMLAUTS))
