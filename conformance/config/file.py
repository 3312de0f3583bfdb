"""`ahbcert.toml`: named systems, and what a run has to know of each."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ahbcert.adapters.loading import BUILT_IN
from ahbcert.adapters.options import suggestion
from ahbcert.conformance.cli.options import CONFIG_VARIABLE, config_path, parse_date
from ahbcert.conformance.config import master_data
from ahbcert.rulebook.catalog import select
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.text import text_of
from ahbcert.strategies.world import Parties, Party

FORMAT = 1
NAME = re.compile(r"\w[\w.-]*")
_TOP_KEYS = ("format", "rulebook_path", "systems")
_OF_THE_ADAPTER = ("product", "version")
_OF_THE_WORLD = ("role", "sparte", "mp_id", "partners", "objects", "test_flag")
_RENAMED = {"date": "day", "select": "selections"}


def _text(value: object, place: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise UsageError(f"{place} must be a text in quotes")
    if re.search(r"[\x00-\x09\x0b-\x1f]", value):
        raise UsageError(f"{place} holds a control character; write a path with backslashes in 'single quotes'")
    return value.strip()


def _texts(value: object, place: str) -> tuple[str, ...]:
    items = value if isinstance(value, list) else [value]
    return tuple(_text(str(item) if type(item) is int else item, place) for item in items)


def _one_of(*choices: str) -> Callable[[object, str], str]:
    def chosen(value: object, place: str) -> str:
        if (text := _text(value, place).lower()) not in choices:
            raise UsageError(f"{place} cannot be {value!r}. {suggestion(text, choices)}")
        return text

    return chosen


def _flag(value: object, place: str) -> bool:
    if not isinstance(value, bool):
        raise UsageError(f"{place} must be true or false, without quotes")
    return value


def _seconds(value: object, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < math.inf:
        raise UsageError(f"{place} must be a number of seconds above 0, without quotes")
    return float(value)


def _seed(value: object, place: str) -> int:
    if type(value) is not int or value < 0:
        raise UsageError(f"{place} must be a whole number, not below 0")
    return value


def _day(value: object, place: str) -> date:
    text = str(value.date() if isinstance(value, datetime) else value).strip()
    if german := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})", text):
        text = f"{german[3]}-{german[2]:0>2}-{german[1]:0>2}"
    try:
        return parse_date(text)
    except ValueError as error:
        raise UsageError(f"{place}: {error}") from None


def _table(value: object, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise UsageError(f"{place} must be a table")
    return value


_PLAIN: dict[str, Callable[[object, str], object]] = {
    "adapter": _text,
    "options": _table,
    "view": _one_of("receiver", "validator"),
    "date": _day,
    "reset": _text,
    "reuse_objects": _flag,
    "timeout": _seconds,
    "wait": _seconds,
    "patience": _seconds,
    "fail_late": _flag,
    "select": _texts,
    "unsupported": _texts,
    "format_only": _flag,
    "profile": _one_of("quick", "standard", "thorough"),
    "seed": _seed,
}
SYSTEM_KEYS = (*_PLAIN, *_OF_THE_ADAPTER, *_OF_THE_WORLD)


def _refuse_unknown(table: Mapping[str, Any], known: Collection[str], place: str) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(key.lower(), known)
            if key in SYSTEM_KEYS:
                hint = "It belongs below [systems.NAME]."
            elif key in _TOP_KEYS:
                hint = "It belongs above the first [table]."
            raise UsageError(f"{place} has no key {key!r}. {hint}")


def _parsed(path: Path) -> dict[str, Any]:
    text = text_of(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # The line itself stays out of the message, since it may hold a secret.
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        hint = ""
        if re.search("[“”„‘’]", line):  # noqa: RUF001
            hint = ' Write plain "quotes".'
        elif "\\" in line:
            hint = " Write a path with backslashes in 'single quotes'."
        elif re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
            hint = " Write true and false in small letters."
        elif re.search(r"=\s*[^\s\"'\[{]", line):
            hint = " Write a text in quotes, a date as 2026-11-16, and a number with a decimal point."
        raise UsageError(f"{path} cannot be read: {error}.{hint}") from None


@dataclass
class Configuration:
    path: Path
    rulebook_paths: list[Path]
    systems: dict[str, dict[str, Any]]

    @classmethod
    def read(cls, path: Path) -> Configuration:
        content = _parsed(path)
        if (found := content.get("format", FORMAT)) not in (FORMAT, str(FORMAT)):
            raise UsageError(f"{path} is in format {found!r}; this ahbcert reads format {FORMAT}")
        _refuse_unknown(content, _TOP_KEYS, str(path))
        systems = _table(content.get("systems", {}), f"{path}: systems")
        for name, system in systems.items():
            if not isinstance(system, dict):
                raise UsageError(f"{path}: give each system a name, as in [systems.vendor]")
            if not NAME.fullmatch(name) or name.lower() in (*BUILT_IN, "export"):
                raise UsageError(f"{path}: a system cannot be named {name!r}; take one word that names no adapter")
            _refuse_unknown(system, SYSTEM_KEYS, f"{path}: the system {name}")
        paths = _texts(content.get("rulebook_path", []), f"{path}: rulebook_path")
        return cls(path, [_beside(path, one) for one in paths], systems)

    def values_of(self, name: str) -> dict[str, Any]:
        """As fields of `Settings`. A system without `adapter` is one that files are exported for."""
        system, place = self.systems[name], f"{self.path}: systems.{name}"
        values = {
            _RENAMED.get(key, key): convert(system[key], f"{place}.{key}")
            for key, convert in _PLAIN.items()
            if key in system
        }
        described = {key: _text(system[key], f"{place}.{key}") for key in _OF_THE_ADAPTER if key in system}
        values["options"] = described | system.get("options", {})
        # `unsupported` is also an adapter's option, which lists the statuses that mean it.
        keys = {*_OF_THE_WORLD, *_PLAIN} - {"unsupported"}
        if misplaced := next((key for key in system.get("options", ()) if key in keys), None):
            is_built_in = re.split("[?:]", system.get("adapter", ""))[0] in BUILT_IN
            if is_built_in and not system["adapter"].startswith("python:"):
                raise UsageError(f"{place}.options has no key {misplaced!r}. Move it above that table.")
        return {"adapter": ""} | values | {
            "name": name,
            "base": str(self.path.parent.absolute()),
            "cast": self._cast(system, place),
            "objects": self._objects(system["objects"], f"{place}.objects") if "objects" in system else {},
        }  # fmt: skip

    def _cast(self, system: dict[str, Any], place: str) -> Parties:
        mp_id = master_data.mp_id_from(system["mp_id"], f"{place}.mp_id") if "mp_id" in system else ""
        if mp_id and "role" not in system:
            raise UsageError(f"{place} has an mp_id but no role, and an MP-ID stands for one role")
        return Parties(
            role=master_data.role_from(system["role"], f"{place}.role") if "role" in system else "",
            sparte=master_data.sparte_from(system.get("sparte", ""), mp_id, f"{place}.sparte"),
            mp_id=mp_id,
            partners=self._partners(system["partners"], f"{place}.partners") if "partners" in system else (),
            test_flag=_flag(system.get("test_flag", False), f"{place}.test_flag"),
        )

    def _partners(self, given: object, place: str) -> tuple[Party, ...]:
        if isinstance(given, list):
            rows = [
                (f"{place}, entry {number}", _table(row, f"{place}: an entry")) for number, row in enumerate(given, 1)
            ]
            for where, row in rows:
                _refuse_unknown(row, ("mp_id", "role", "sparte"), where)
            partners = master_data.partners_from(rows)
        else:
            partners = master_data.partners_in(master_data.partner_tables(_beside(self.path, _text(given, place))))
        if not partners:
            raise UsageError(f"{place} names no partner; leave the key out to have fictitious ones")
        return partners

    def _objects(self, given: object, place: str) -> dict[str, list[str]]:
        if isinstance(given, dict):
            entries = [(f"{place}.{kind}", kind, one) for kind, ids in given.items() for one in _texts(ids, place)]
            objects = master_data.objects_from(entries)
        elif isinstance(given, list):
            objects = master_data.objects_from((place, "", one) for one in _texts(given, place))
        else:
            objects = master_data.objects_in(master_data.object_tables(_beside(self.path, _text(given, place))))
        if not objects:
            raise UsageError(f"{place} names no object; leave the key out to have fictitious ones")
        return objects


def _beside(configuration: Path, given: str) -> Path:
    """A file that was written on Windows works elsewhere too."""
    return configuration.parent / Path(given if os.name == "nt" else given.replace("\\", "/")).expanduser()


def current() -> Configuration | None:
    path = config_path()
    if path is not None and not path.is_file():
        raise UsageError(f"{path} is no file; name an ahbcert.toml with --config or {CONFIG_VARIABLE}")
    return Configuration.read(path) if path else None


def system_names() -> list[str]:
    configuration = current()
    return list(configuration.systems) if configuration else []


def only_system() -> str | None:
    """None if no system is configured."""
    names = system_names()
    if len(names) > 1:
        raise UsageError(f"name the system with --system: one of {', '.join(names)}")
    return names[0] if names else None


def with_named_system(given: dict[str, Any]) -> dict[str, Any]:
    """What is given on the command line goes before what the configuration says of the system that it names."""
    name, configuration = given.get("adapter", ""), current()
    if configuration and (stray := next((s for s in given.get("selections", ()) if s in configuration.systems), None)):
        try:
            select([stray], given.get("day"))
        except UsageError:
            raise UsageError(f"{stray!r} is a system, not a use case; write --system {stray}") from None
    if configuration is None or not NAME.fullmatch(name) or name in BUILT_IN:
        return given
    if name not in configuration.systems:
        hint = suggestion(name, configuration.systems)
        if hint.startswith("Did") and not _is_entry_point(name):
            raise UsageError(f"{configuration.path} has no system {name!r}. {hint}")
        return given
    values = configuration.values_of(name)
    if "timeout" in given:
        values.pop("wait", None)
    return values | {key: value for key, value in given.items() if key != "adapter"}


def _is_entry_point(name: str) -> bool:
    from importlib import metadata

    from ahbcert.adapters.loading import ENTRY_POINTS

    return name in metadata.entry_points(group=ENTRY_POINTS).names
