"""Reads and checks an adapter's options. They come typed from a configuration file, or as text from a SPEC."""

from __future__ import annotations

import ipaddress
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ahbcert.adapters.interface import Description, Status
from ahbcert.adapters.limits import HIGHEST
from ahbcert.checker.demands import View
from ahbcert.edifact.replies import MEGABYTE
from ahbcert.rulebook.errors import UsageError, suggestion

COMMON = ("product", "version", "supports", "capabilities", "may_drop", "stores", "read_stored", "max_reply")
CAPABILITIES = ("dialogues", "round-trips", "no-validation")
_EXTRAS = {
    "as4": ("cryptography", "lxml"),
    "makotest": ("makotest",),
    "protocol": ("fpdf", "pymupdf_fonts"),
    "sftp": ("paramiko",),
}


def demand_extra(extra: str) -> None:
    """Raises `UsageError` if this is the name of one of ahbcert's extras, and that is not installed."""
    if missing := [name for name in _EXTRAS.get(extra, ()) if find_spec(name) is None]:
        hint = f'In your clone of ahbcert, run: pip install ".[{extra}]"'
        raise UsageError(f"The extra {extra} is not installed ({', '.join(missing)}). {hint}")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Options:
    adapter: str
    values: Mapping[str, Any] = field(default_factory=dict)
    view: View | None = None
    timeout: float | None = None
    base: str = ""
    """The folder of the configuration file, from which its relative paths start."""

    def path(self, given: str) -> Path:
        return Path(self.base, Path(given).expanduser())

    @property
    def cwd(self) -> str | None:
        return str(self.path(self.text("cwd"))) if self.base or self.text("cwd") else None

    def allow(self, *names: str) -> None:
        known = (*names, *COMMON)
        for name in self.values:
            if name not in known:
                raise UsageError(f"The {self.adapter} adapter has no option {name!r}. {suggestion(name, known)}")

    def applied_to(self, description: Description) -> Description:
        """Returns the description with the user's options laid over what the adapter says."""
        capabilities = self.texts("capabilities", description.capabilities)
        if unknown := [name for name in self.texts("capabilities") if name not in CAPABILITIES]:
            raise UsageError(f"There is no capability {unknown[0]!r}. {suggestion(unknown[0], CAPABILITIES)}")
        megabytes = self.number("max_reply", description.max_reply / MEGABYTE)
        if not 0 < megabytes <= HIGHEST:
            raise self.wrong("max_reply", f"a number of MB above 0, and at most {HIGHEST}")
        stores = self.texts("stores", description.stores)
        if self.text("read_stored") and not stores:
            raise UsageError("The option read_stored needs the option stores, which lists the paths that it prints.")
        return replace(
            description,
            stores=stores,
            read_stored=self.text("read_stored", description.read_stored),
            capabilities=capabilities,
            may_drop=self.texts("may_drop", description.may_drop),
            product=self.text("product", description.product),
            version=self.text("version", description.version),
            supports=self.texts("supports", description.supports),
            view=self.view or description.view,
            timeout=self.timeout or description.timeout,
            max_reply=round(megabytes * MEGABYTE),
        )

    def wrong(self, name: str, needed: str) -> UsageError:
        # The value stays out of the message, since it may be a secret in the wrong place.
        return UsageError(f"The option {name} of the {self.adapter} adapter must be {needed}.")

    def text(self, name: str, default: str = "") -> str:
        value = self.values.get(name, default)
        if not isinstance(value, str | os.PathLike):
            raise self.wrong(name, "text")
        return str(value)

    def texts(self, name: str, default: Iterable[str] = ()) -> tuple[str, ...]:
        value = self.values.get(name, tuple(default))
        items = value if isinstance(value, list | tuple | set | frozenset) else [value]
        if not all(isinstance(item, str | int) for item in items):
            raise self.wrong(name, "text or a list of texts")
        return tuple(part.strip() for item in items for part in str(item).split(",") if part.strip())

    def integers(self, name: str, default: Iterable[int]) -> frozenset[int]:
        try:
            return frozenset(map(int, self.texts(name, map(str, default))))
        except ValueError:
            raise self.wrong(name, "a list of whole numbers") from None

    def meanings(self, accept: Iterable[int], reject: Iterable[int]) -> dict[int, Status]:
        """Maps each exit or HTTP status to its meaning. What the user states overrides a default."""
        defaults: list[tuple[str, Status, Iterable[int]]]
        defaults = [("accept", "accepted", accept), ("reject", "rejected", reject), ("unsupported", "unsupported", ())]
        meanings: dict[int, Status] = {}
        for name, status, default in sorted(defaults, key=lambda entry: entry[0] in self.values):
            meanings |= dict.fromkeys(self.integers(name, default), status)
        return meanings

    def number(self, name: str, default: float) -> float:
        try:
            value = float(self.values.get(name, default))
        except (TypeError, ValueError):
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.wrong(name, "a number, not below 0")
        return value

    def count(self, name: str, default: int) -> int:
        value = str(self.values.get(name, default))
        if not value.isdecimal() or int(value) < 1:
            raise self.wrong(name, "a whole number, at least 1")
        return int(value)

    def flag(self, name: str, default: bool = False) -> bool:
        value = str(self.values.get(name, default)).lower()
        if value not in ("true", "false"):
            raise self.wrong(name, "true or false")
        return value == "true"

    def table(self, name: str) -> dict[str, str]:
        value = self.values.get(name, {})
        if not isinstance(value, Mapping) or not all(isinstance(item, str) for item in value.values()):
            raise self.wrong(name, "a table of texts")
        return dict(value)

    def file(self, name: str) -> str | None:
        if not self.text(name):
            return None
        path = self.path(self.text(name))
        if not path.is_file():
            raise UsageError(f"The option {name} names {path}, which is no file.")
        return str(path)

    def secret(self, name: str) -> str | None:
        """Returns the content of the environment variable that the option names."""
        variable = self.text(name)
        if not variable:
            return None
        if not os.environ.get(variable):
            raise UsageError(f"The environment variable that the option {name} names is not set, or is empty.")
        return os.environ[variable]
