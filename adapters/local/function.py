"""Implements `python:MODULE:NAME`. A function runs in a child process, and an `Adapter` in this one."""

from __future__ import annotations

import json
import sys

from ahbcert.adapters.interface import Adapter
from ahbcert.adapters.local import process
from ahbcert.adapters.local.function_host import find, summary
from ahbcert.adapters.options import COMMON, Options
from ahbcert.rulebook.errors import UsageError

_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop(1)); "
    "from ahbcert.adapters.local.function_host import main; main()"
)


def hosted(target: str, options: Options, name: str = "The function's process") -> process.ProcessAdapter:
    search_path = json.dumps([str(entry) for entry in sys.path])
    return process.ProcessAdapter([sys.executable, "-P", "-c", _BOOT, search_path, target], options, name=name)


def bundled_adapter(_: str, options: Options) -> Adapter:
    """Returns the adapter for `makotest` or `pydifact`, whose functions lie beside this module."""
    options.allow()
    function = {"makotest": "makotest_function:validate", "pydifact": "pydifact_function:rewrite"}[options.adapter]
    return hosted(f"{__package__}.{function}", options, options.adapter)


def _configured(found: Adapter | type[Adapter], spec: str, options: Options) -> Adapter:
    """Prepares an adapter that somebody else wrote. A class gets its own options as keyword arguments."""
    try:
        if isinstance(found, Adapter):
            options.allow()
        else:
            found = found(**{name: value for name, value in options.values.items() if name not in COMMON})
    except UsageError:
        raise
    except Exception as error:
        raise UsageError(f"The adapter {spec} cannot be made: {summary(error)}") from None
    adapter, describe = found, type(found).describe
    is_overridden = options.view or options.timeout or options.values.keys() & COMMON
    # The user's options override what the adapter says about the system.
    vars(adapter)["describe"] = lambda: options.applied_to(describe(adapter)) if is_overridden else describe(adapter)
    return adapter


def python_adapter(target: str, options: Options) -> Adapter:
    module, _, name = target.rpartition(":")
    if not module or not name:
        raise UsageError(f"python:{target} does not name a module and a function. Write python:MODULE:NAME.")
    # The child imports it first, since an import can hang or end the process too.
    adapter = hosted(target, options)
    adapter.describe()
    if adapter.hello.get("is_adapter"):
        adapter.close()
        if options.base and options.base not in sys.path:
            sys.path.insert(0, options.base)
        return _configured(find(target), f"python:{target}", options)
    try:
        options.allow(*process.OPTIONS)
    except UsageError:
        adapter.close()
        raise
    return adapter
