"""From a SPEC to its adapter. Each kind is imported only when it is asked for."""

from __future__ import annotations

import importlib
import importlib.util
import math
from collections.abc import Mapping
from importlib import metadata
from typing import Any
from urllib.parse import unquote

from ahbcert.adapters.interface import Adapter
from ahbcert.adapters.options import Options, install_hint, suggestion
from ahbcert.checker.demands import View
from ahbcert.rulebook.errors import UsageError

ENTRY_POINTS = "ahbcert.adapters"
_FACTORIES = {
    "python": ("function", "python_adapter"),
    "process": ("process", "process_adapter"),
    "command": ("command", "CommandAdapter"),
    "folder": ("folder", "folder_adapter"),
    "sftp": ("sftp", "sftp_adapter"),
    "http": ("http", "HttpAdapter"),
    "https": ("http", "HttpAdapter"),
}
_KEEP_THEIR_QUESTION_MARK = ("process", "command", "http", "https")
_FORMS = "reference, makotest, python:MODULE:NAME, command:CMD, process:CMD, folder:OUT,IN or a URL"


def _split(spec: str) -> tuple[str, str, dict[str, Any]]:
    """The kind, what follows its colon, and the options after a question mark."""
    head, _, rest = spec.partition(":")
    kind, _, query = head.partition("?")
    if kind.lower() in _KEEP_THEIR_QUESTION_MARK:
        kind = kind.lower()  # a command and a URL have their options before the colon
    else:
        head, _, query = spec.partition("?")
        kind, _, rest = head.partition(":")
    options: dict[str, Any] = {}
    for pair in filter(None, query.split("&")):
        name, _, value = pair.partition("=")
        options[name] = f"{options[name]},{unquote(value)}" if name in options else unquote(value)
    return kind, rest, options


def is_self_test(spec: str, options: Mapping[str, Any] | None = None) -> bool:
    """The reference with a fault stands for a faulty system, and is judged like one."""
    kind, _, inline = _split(spec.strip())
    return kind == "reference" and not {**(options or {}), **inline}.get("ignoring")


def public_spec(spec: str) -> str:
    """The SPEC for a record or a screen: a URL loses its user, password and query."""
    kind, rest, _ = _split(spec.strip())
    if kind not in ("http", "https", "sftp"):
        return spec
    host, slash, path = rest.removeprefix("//").partition("?")[0].partition("/")
    return f"{kind}://{host.rpartition('@')[2]}{slash}{path}"


def load_adapter(
    spec: str, *, view: View | None = None, timeout: float | None = None, options: Mapping[str, Any] | None = None
) -> Adapter:
    """`view` and `timeout` go before what the adapter says of itself. Close the result, even if it is never opened."""
    if view not in (None, "receiver", "validator"):
        raise UsageError(f"The view is receiver or validator, not {view!r}.")
    if timeout is not None and not 0 < timeout < math.inf:
        raise UsageError(f"The time-out must be a number of seconds above 0, not {timeout}.")
    kind, rest, inline = _split(spec.strip())
    settings = Options(kind, {**(options or {}), **inline}, view, timeout)
    if kind in _FACTORIES:
        if kind == "sftp" and importlib.util.find_spec("paramiko") is None:
            raise UsageError(f"SFTP needs paramiko, which is not installed. {install_hint('sftp')}")
        module, factory = _FACTORIES[kind]
        target = f"{kind}:{rest}" if kind in ("http", "https", "sftp") else rest
        adapter: Adapter = getattr(importlib.import_module(f"ahbcert.adapters.{module}"), factory)(target, settings)
        return adapter
    if kind == "reference" and not rest:
        from ahbcert.adapters.reference import ReferenceAdapter

        return ReferenceAdapter(settings)
    if kind == "makotest" and not rest:
        return _makotest(settings)
    return _from_entry_point(kind, rest, settings)


def _makotest(options: Options) -> Adapter:
    from ahbcert.adapters.function import hosted

    options.allow()
    if importlib.util.find_spec("makotest") is None:
        raise UsageError(f"makotest is not installed. {install_hint('makotest')}")
    return hosted("ahbcert.adapters.makotest_function:validate", options, "makotest")


def _from_entry_point(name: str, rest: str, options: Options) -> Adapter:
    from ahbcert.adapters.function import python_adapter

    entries = metadata.entry_points(group=ENTRY_POINTS)
    if name not in entries.names:
        close = suggestion(name, {"reference", "makotest", *_FACTORIES, *entries.names} - {name})
        hint = close if close.startswith("Did") else f"Use {', '.join([*sorted(entries.names), _FORMS])}."
        raise UsageError(f"There is no adapter {name!r}. {hint}")
    if rest:
        raise UsageError(f"The adapter {name} takes nothing after a colon. Give options as {name}?NAME=VALUE.")
    return python_adapter(f"{entries[name].module}:{entries[name].attr}", options)
