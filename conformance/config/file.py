"""Reads `ahbcert.toml`, which names the systems under test and says what a run has to know of each."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from ahbcert.adapters.loading import BUILT_IN
from ahbcert.checker.demands import View
from ahbcert.conformance.config import master_data
from ahbcert.conformance.config.acceptance import ACCEPTANCE_KEYS, agreement_from
from ahbcert.conformance.config.facts import facts_in
from ahbcert.conformance.config.sheets import Table, account_of
from ahbcert.edifact.dates import parse_day
from ahbcert.reports.record.acceptance import Agreement
from ahbcert.reports.record.run import EXPORT
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.selection.roles import role_from
from ahbcert.rulebook.text import converted, read_toml, validated
from ahbcert.strategies.systematic import Profile
from ahbcert.strategies.world import Parties, Party

_TEXT = "a text in quotes; write a path with backslashes in 'single quotes'"
# In double quotes, TOML turns the \t of C:\temp into a control character.
_Text = Annotated[str, Meta(pattern=r"\A[^\x00-\x09\x0b-\x1f]+\Z", description=_TEXT)]
_Texts = Annotated[_Text | int | list[_Text | int], Meta(description=f"a list of texts, or {_TEXT}")]
_Flag = Annotated[bool, Meta(description="true or false")]
_Seconds = Annotated[float, Meta(gt=0, le=sys.float_info.max, description="a number of seconds above 0")]
_Table = Annotated[dict[str, Any], Meta(description="a table")]
_Systems = Annotated[dict[str, _Table], Meta(description="tables with a name each, as in [systems.vendor]")]

_TOP_KEYS = {"rulebook_path": _Texts, "in_force_until": parse_day, "systems": _Systems}
SETTING_KEYS = {
    "adapter": _Text,
    "options": _Table,
    "view": View,
    "date": parse_day,
    "reset": _Text,
    "clock": _Text,
    "scenarios": _Texts,
    "reuse_objects": _Flag,
    "timeout": _Seconds,
    "wait": _Seconds,
    "patience": _Seconds,
    "fail_late": _Flag,
    "select": _Texts,
    "unsupported": _Texts,
    "format_only": _Flag,
    "profile": Profile,
    "max_examples": Annotated[int, Meta(ge=1, description="a whole number, at least 1")],
    "language": Literal["en", "de"],
    "seed": Annotated[int, Meta(ge=0, description="a whole number, not below 0")],
}
"""Maps each key of `[systems.NAME]` that becomes a field of `Settings` to its type."""
FIELD_NAMES = {"date": "day", "select": "selections"}
"""Maps a key of the file to its field in `Settings`, where the two names differ."""
_PARTY_KEYS = ("role", "sparte", "mp_id", "partners")
_PRODUCT_KEYS = {"product": _Text, "version": _Text, "capabilities": _Texts}
_PARTNER_KEYS = {"mp_id": Any, "role": Any, "sparte": Any}
_WORLD_KEYS = _PARTNER_KEYS | {
    "partners": Annotated[_Text | list[_Table], Meta(description=f"a list of tables, or {_TEXT}")],
    "objects": Annotated[_Text | list[_Text | int] | dict[str, _Texts], Meta(description=f"a table, or {_TEXT}")],
    "test_flag": _Flag,
}
SYSTEM_KEYS = SETTING_KEYS | _PRODUCT_KEYS | _WORLD_KEYS | {"acceptance": _Table}
_MISPLACED = dict.fromkeys(SYSTEM_KEYS, "It belongs below [systems.NAME].")
_MISPLACED |= dict.fromkeys(ACCEPTANCE_KEYS, "It belongs below [systems.NAME.acceptance].")
_MISPLACED |= dict.fromkeys(("format", *_TOP_KEYS), "It belongs above the first [table].")


def can_name_a_system(name: str) -> bool:
    return bool(re.fullmatch(r"\w[\w.-]*", name)) and name.lower() not in (*BUILT_IN, EXPORT)


def _agreed(pairs: set[tuple[str, str]]) -> dict[str, str]:
    counts = Counter(key for key, value in pairs if value)
    return {key: value for key, value in pairs if key and value and counts[key] == 1}


def _listed(value: object) -> tuple[str, ...]:
    return tuple(str(one).strip() for one in (value if isinstance(value, list) else [value]))


@dataclass
class Configuration:
    path: Path
    rulebook_paths: list[Path]
    systems: dict[str, dict[str, Any]]
    in_force_until: date | None

    @classmethod
    def read(cls, path: Path) -> Configuration:
        """Reads the file, and checks all keys. The values of a system are checked only when it is used."""
        content = validated(read_toml(path), _TOP_KEYS, str(path), _MISPLACED)
        for name, system in content.setdefault("systems", {}).items():
            if not can_name_a_system(name):
                raise UsageError(f"{path}: a system cannot be named {name!r}; take one word that names no adapter")
            validated(system, dict.fromkeys(SYSTEM_KEYS, Any), f"{path}: the system {name}", _MISPLACED)
        folders = [_beside(path, one) for one in _listed(content.get("rulebook_path", []))]
        return cls(path, folders, content["systems"], content.get("in_force_until"))

    def values_of(self, name: str) -> dict[str, Any]:
        """Returns the values for `Settings` from the table `[systems.NAME]`, as a dict from field name to value.

        A system without `adapter` is allowed, since `ahbcert export` needs none.
        """
        place = f"{self.path}: systems.{name}"
        system = validated(self.systems[name], SYSTEM_KEYS, place)
        kind, options = re.split("[?:]", system.setdefault("adapter", ""))[0], system.get("options", {})
        # `unsupported` is also an option of adapters, and the user's own Python adapter may have any option.
        for key in options if kind in BUILT_IN and kind != "python" else ():
            if key in SETTING_KEYS | _WORLD_KEYS and key != "unsupported":
                raise UsageError(f"{place}.options has no key {key!r}. Move it above that table.")
        system |= {key: _listed(system[key]) for key in ("select", "unsupported") if key in system}
        sheets: list[Table] = []
        if "scenarios" in system:
            system["scenarios"] = tuple(str(_beside(self.path, one)) for one in _listed(system["scenarios"]))
        return {FIELD_NAMES.get(key, key): system[key] for key in SETTING_KEYS if key in system} | {
            "options": {key: system[key] for key in _PRODUCT_KEYS if key in system} | options,
            "name": name,
            "acceptance": self.agreement_of(name),
            "base": str(self.path.parent.absolute()),
            "parties": self._parties(system, place, sheets),
            "objects": self._objects(system["objects"], f"{place}.objects", sheets) if "objects" in system else {},
            "facts": facts_in(sheets),
            "sheet_account": tuple(account_of(sheets)),
        }

    def language_of(self, name: str | None = None) -> str:
        """Returns the language of a system. Without a name, it returns `de` only if all systems are German."""
        languages = [system.get("language") for own, system in self.systems.items() if name in (None, own)]
        return "de" if languages and all(one == "de" for one in languages) else "en"

    def declared_parties(self) -> tuple[dict[str, str], dict[str, str]]:
        """Returns two dicts, from MP-ID to role and from MP-ID to Sparte, for all systems and their partners.

        An MP-ID for which two systems state different values is left out.
        """
        declared: set[Party] = set()
        for name, given in self.systems.items():
            place, own = f"{self.path}: systems.{name}", {key: given[key] for key in _PARTY_KEYS if key in given}
            parties = self._parties(validated(own, SYSTEM_KEYS, place), place, [])
            declared |= {*parties.partners, Party(parties.mp_id, parties.role, parties.sparte)}
        return _agreed({(one.id, one.role) for one in declared}), _agreed({(one.id, one.sparte) for one in declared})

    def agreement_of(self, name: str) -> Agreement | None:
        place = f"{self.path}: systems.{name}.acceptance"
        table = self.systems[name].get("acceptance")
        hints = dict.fromkeys(SYSTEM_KEYS, "Move it above that table.")
        return None if table is None else agreement_from(converted(table, _Table, place), place, hints)

    def _parties(self, system: dict[str, Any], place: str, sheets: list[Table]) -> Parties:
        mp_id = master_data.mp_id_from(system["mp_id"], f"{place}.mp_id") if "mp_id" in system else ""
        if mp_id and "role" not in system:
            raise UsageError(f"{place} has an mp_id but no role; add the role that this MP-ID stands for")
        return Parties(
            role=role_from(system["role"], f"{place}.role") if "role" in system else "",
            sparte=master_data.sparte_from(system.get("sparte", ""), mp_id, f"{place}.sparte"),
            mp_id=mp_id,
            partners=self._partners(system["partners"], f"{place}.partners", sheets) if "partners" in system else (),
            test_flag=system.get("test_flag", False),
        )

    def _partners(self, given: str | list[dict[str, Any]], place: str, sheets: list[Table]) -> tuple[Party, ...]:
        if isinstance(given, str):
            tables = master_data.partner_tables(_beside(self.path, given))
            partners = master_data.partners_in(tables)
            sheets += tables
        else:
            rows = ((f"{place}, entry {number}", row) for number, row in enumerate(given, 1))
            partners = master_data.partners_from((where, validated(row, _PARTNER_KEYS, where)) for where, row in rows)
        if not partners:
            raise UsageError(f"{place} names no partner; leave the key out to have fictitious ones")
        return partners

    def _objects(self, given: object, place: str, sheets: list[Table]) -> dict[str, list[str]]:
        if isinstance(given, str):
            tables = master_data.object_tables(_beside(self.path, given))
            objects = master_data.objects_in(tables)
            sheets += tables
        elif isinstance(given, dict):
            entries = ((f"{place}.{kind}", kind, one) for kind, ids in given.items() for one in _listed(ids))
            objects = master_data.objects_from(entries)
        else:
            objects = master_data.objects_from((place, "", one) for one in _listed(given))
        if not objects:
            raise UsageError(f"{place} names no object; leave the key out to have fictitious ones")
        return objects


def _beside(configuration: Path, given: str) -> Path:
    """Resolves a path against the configuration's folder. Backslashes count as slashes, for files from Windows."""
    return configuration.parent / Path(given if os.name == "nt" else given.replace("\\", "/")).expanduser()
