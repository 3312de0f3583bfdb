"""`python:MODULE:NAME`: a function in a child process, or an `Adapter` in this one."""

from __future__ import annotations

import json
import sys

from ahbcert.adapters.foreign import foreign_adapter
from ahbcert.adapters.interface import Adapter
from ahbcert.adapters.local import process
from ahbcert.adapters.local.function_host import find
from ahbcert.adapters.options import Options
from ahbcert.rulebook.errors import UsageError

_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop(1)); "
    "from ahbcert.adapters.local.function_host import main; main()"
)


def hosted(target: str, options: Options, name: str = "The function's process") -> process.ProcessAdapter:
    search_path = json.dumps([str(entry) for entry in sys.path])
    return process.ProcessAdapter([sys.executable, "-P", "-c", _BOOT, search_path, target], options, name=name)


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
        return foreign_adapter(find(target), f"python:{target}", options)
    try:
        options.allow(*process.OPTIONS)
    except UsageError:
        adapter.close()
        raise
    return adapter
