"""Runs in the child process of `python:MODULE:NAME`, and calls the user's function for each submission."""

from __future__ import annotations

import asyncio
import base64
import functools
import importlib
import inspect
import json
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from ahbcert.adapters.interface import Adapter, Reaction
from ahbcert.adapters.local import protocol
from ahbcert.adapters.stored import with_plain_stored
from ahbcert.rulebook.errors import UsageError, suggestion


def find(target: str) -> Any:
    module_name, _, name = target.rpartition(":")
    if module_name.endswith(".py") or "/" in module_name:
        dotted = module_name.removesuffix(".py").removeprefix("./").replace("/", ".")
        raise UsageError(f"python:{target} names a file. Name the module, as in python:{dotted}:{name}.")
    if str(Path.cwd()) not in sys.path and not module_name.startswith("ahbcert."):
        sys.path.insert(0, str(Path.cwd()))
    try:
        found: Any = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(f"{error.name}."):
            raise UsageError(f"There is no module {module_name}, neither installed nor in {Path.cwd()}.") from None
        raise UsageError(f"The module {module_name} does not import: {summary(error)}") from None
    for part in name.split("."):
        if not hasattr(found, part):
            public = [known for known in dir(found) if not known.startswith("_")]
            raise UsageError(f"The module {module_name} has no {name}. {suggestion(part, public) if public else ''}")
        found = getattr(found, part)
    return found


def summary(error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    frames = [frame for frame in frames if "importlib" not in frame.filename]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return " ".join(f"{type(error).__name__}: {error}{place}".split())


def _takes_date(function: Callable[..., object], target: str) -> bool:
    try:
        signature = inspect.signature(function)
    except ValueError:
        return False
    dated = "date" in list(signature.parameters)[1:]
    try:
        signature.bind(b"", **({"date": None} if dated else {}))
    except TypeError:
        raise UsageError(f"python:{target} must take the bytes, and may take `date`; it takes {signature}.") from None
    return dated


@functools.cache
def _event_loop() -> asyncio.AbstractEventLoop:
    return asyncio.new_event_loop()


def _answer(function: Callable[..., object], request: protocol.Message, dated: bool) -> bytes:
    try:
        data = base64.b64decode(request["data"])
        result = function(data, date=date.fromisoformat(request["date"])) if dated else function(data)
        if inspect.iscoroutine(result):
            result = _event_loop().run_until_complete(result)
        if isinstance(result, bool):
            result = Reaction("accepted" if result else "rejected")
        elif isinstance(result, bytes) and "round-trips" in getattr(function, "capabilities", ()):
            result = Reaction("accepted", rewritten=result)
        elif isinstance(result, bytes) and "dialogues" in getattr(function, "capabilities", ()):
            result = Reaction("replied", replies=(result,))
        elif isinstance(result, Mapping) and getattr(function, "stores", None):
            result = Reaction("accepted", stored=result)
        elif not isinstance(result, Reaction):
            result = Reaction("crashed", detail=f"The function returned {result!r:.200}, not a bool or a Reaction.")
        return protocol.line(protocol.answer_message(request["reference"], with_plain_stored(result)))
    except BaseException as error:  # a Rust panic and `sys.exit` are no `Exception`
        return protocol.line(protocol.answer_message(request["reference"], Reaction("crashed", detail=summary(error))))


def main() -> None:
    # The function gets other standard streams, so that neither `print` nor C code disturbs ours.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    target = sys.argv.pop(1)
    requests.readline()
    hello: protocol.Message = {"type": "hello", "protocol": protocol.VERSION, "product": target}
    function, dated = None, False
    try:
        function = find(target)
        if isinstance(function, Adapter) or (isinstance(function, type) and issubclass(function, Adapter)):
            hello["is_adapter"] = True
        elif not callable(function):
            raise UsageError(f"python:{target} is a {type(function).__name__}, not a function or an Adapter.")
        else:
            dated = _takes_date(function, target)
            stated = {name: getattr(function, name, None) for name in ("view", "product", "version")}
            hello |= {name: str(value) for name, value in stated.items() if value}
            for name in ("capabilities", "stores"):
                declared = getattr(function, name, ())
                hello[name] = [declared] if isinstance(declared, str) else list(map(str, declared))
    except UsageError as error:
        hello = {"type": "error", "detail": str(error)}
    answers.write(protocol.line(hello))
    answers.flush()
    for line in requests:
        assert function is not None
        answers.write(_answer(function, json.loads(line), dated))
        answers.flush()
