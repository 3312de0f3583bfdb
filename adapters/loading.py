"""Makes an adapter from a SPEC, the text after `--adapter`, and masks the secrets in a SPEC."""

from __future__ import annotations

import math
import pkgutil
import re
import shlex
from collections.abc import Mapping
from importlib import metadata
from typing import Any
from urllib.parse import quote, unquote

from ahbcert.adapters.details import public_words, words_of
from ahbcert.adapters.interface import Adapter, Description
from ahbcert.adapters.options import Options, demand_extra
from ahbcert.adapters.redaction import MASK
from ahbcert.checker.demands import View
from ahbcert.rulebook.errors import UsageError, suggestion

ENTRY_POINTS = "ahbcert.adapters"
_FACTORIES = {
    "reference": "reference.adapter:ReferenceAdapter",
    "makotest": "local.function:bundled_adapter",
    "pydifact": "local.function:bundled_adapter",
    "python": "local.function:python_adapter",
    "process": "local.process:process_adapter",
    "command": "local.command:CommandAdapter",
    "as4": "as4.adapter:As4Adapter",
    "folder": "folder:folder_adapter",
    "sftp": "remote.sftp:sftp_adapter",
    "http": "remote.http:HttpAdapter",
    "https": "remote.http:HttpAdapter",
}
"""A dict from each kind of adapter to the factory that makes it. A factory is imported only when it is needed."""
_TAKE_NO_TARGET = ("reference", "makotest", "pydifact")
_KEEP_THEIR_QUESTION_MARK = ("process", "command", "http", "https")
BUILT_IN = tuple(kind for kind in _FACTORIES if kind != "as4")
"""The names that no configured system or entry point may have. `as4` is free, as that adapter is always `as4:KEYS`."""
_PUBLIC_OPTIONS = (
    *("product", "version", "supports", "ignoring", "accept", "reject", "unsupported", "cwd", "start_timeout"),
    *("out", "in", "staging", "gzip", "keeps_files", "in_flight", "connections", "poll_interval", "settle", "rate"),
    *("user", "ca", "cert", "key", "host_key", "known_hosts", "token_env", "password_env", "passphrase_env"),
    *("max_reply", "listen", "inbox", "capabilities", "may_drop", "stores", "clock_file"),
)
_HEAD = re.compile(r"(?:=[A-Za-z]:\\|[^:])*")
"""Matches up to the first colon, but passes over that of a Windows drive in an option's value."""
_FORMS = "reference, makotest, pydifact, python:MODULE:NAME, command:CMD, process:CMD, folder:OUT,IN, as4:KEYS or a URL"


def _split(spec: str) -> tuple[str, str, dict[str, Any]]:
    """Splits a SPEC into its kind, the target after the colon, and the options after a question mark."""
    head = _HEAD.findall(spec)[0]
    rest = spec[len(head) + 1 :]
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
    """Whether the SPEC names the faultless reference. One that ignores rules is judged like any faulty system."""
    kind, _, inline = _split(spec.strip())
    return kind == "reference" and not {**(options or {}), **inline}.get("ignoring")


def public_spec(spec: str) -> str:
    """Returns the SPEC for a record or a screen, with whatever may be a secret masked."""
    kind, rest, options = _split(spec.strip())
    shown = {name: value if name in _PUBLIC_OPTIONS else MASK for name, value in options.items()}
    if "poll" in options and "?" not in options["poll"]:
        shown["poll"] = options["poll"]
    query = "?" * bool(shown) + "&".join(f"{name}={quote(value, safe=',/:*{} ')}" for name, value in shown.items())
    if kind in ("http", "https", "sftp"):
        host, slash, path = rest.removeprefix("//").partition("?")[0].partition("/")
        login, _, host = host.rpartition("@")
        user = f"{login.partition(':')[0]}@" if login and kind == "sftp" else ""
        rest = f"//{user}{host}{slash}{path}"
    elif kind in ("command", "process"):
        rest = _public_command(rest, options.get("cwd"))
    if kind in _KEEP_THEIR_QUESTION_MARK:
        return f"{kind}{query.replace(':', '%3A')}:{rest}"
    return f"{kind}{':' * bool(rest)}{rest}{query}"


def _public_command(command: str, cwd: str | None) -> str:
    try:
        words = words_of(command)
    except ValueError:
        return MASK
    shown = public_words(words, cwd)
    return (
        command
        if shown == words
        else " ".join(word if MASK in word or word in ("{file}", "{date}") else shlex.quote(word) for word in shown)
    )


def load_adapter(
    spec: str,
    *,
    view: View | None = None,
    timeout: float | None = None,
    options: Mapping[str, Any] | None = None,
    base: str = "",
) -> Adapter:
    """Makes the adapter for a SPEC. Close it, even if you never open it.

    `view` and `timeout` override what the adapter says of itself.
    """
    if view not in (None, "receiver", "validator"):
        raise UsageError(f"The view is receiver or validator, not {view!r}.")
    if timeout is not None and not 0 < timeout < math.inf:
        raise UsageError(f"The time-out must be a number of seconds above 0, not {timeout}.")
    kind, rest, inline = _split(spec.strip())
    settings = Options(kind, {**(options or {}), **inline}, view, timeout, base)
    if MASK in (*inline.values(), *(word.rpartition("=")[2] for word in rest.split())):
        raise UsageError(f"The SPEC has {MASK} where a record left out a possible secret. Put your own words back.")
    if rest and (kind in _TAKE_NO_TARGET or (kind not in _FACTORIES and _entry_point(kind))):
        raise UsageError(f"The adapter {kind} takes nothing after a colon. Give options as {kind}?NAME=VALUE.")
    if kind not in BUILT_IN and not rest:
        kind, rest = "python", _entry_point(kind)
    demand_extra(kind)
    target = f"{kind}:{rest}" if kind in ("http", "https", "sftp") else rest
    adapter: Adapter = pkgutil.resolve_name(f"ahbcert.adapters.{_FACTORIES[kind]}")(target, settings)
    return adapter


def stated_description(
    spec: str, *, view: View | None, timeout: float | None, options: Mapping[str, Any]
) -> Description | None:
    """Returns a description from the options alone if the adapter is the user's own code, and otherwise None.

    That code is not run, since it may connect to the system as soon as it is imported or started.
    """
    kind, _, inline = _split(spec.strip())
    if kind in ("python", "process") or (kind not in _FACTORIES and _entry_point(kind)):
        return Options(kind, {**options, **inline}, view, timeout).applied_to(Description(public_spec(spec)))
    return None


def _entry_point(name: str) -> str:
    """Returns `MODULE:NAME` of the adapter that an installed package offers under this name."""
    entries = metadata.entry_points(group=ENTRY_POINTS)
    if name not in entries.names:
        close = suggestion(name, {*BUILT_IN, *entries.names} - {name})
        hint = close if close.startswith("Did") else f"Use {', '.join([*sorted(entries.names), _FORMS])}."
        raise UsageError(f"There is no adapter {name!r}. {hint}")
    return f"{entries[name].module}:{entries[name].attr}"
