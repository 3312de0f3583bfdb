"""A sentence that names no scope can mean the group around its row, or every such group of the message.

Both readings are defensible, so a test on which they differ is unknown to all but the sender.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from ahbcert.rulebook.paths import Test
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context

WideReading = Callable[[], tuple[Test, bool]]
"""Compiles the test for the whole message, and says whether its outcome still depends on the host."""


def in_both_readings(narrow: Test, compile_wide: WideReading, groups: set[str], *, is_own: bool) -> Test:
    """`groups` names the presumed scopes. `is_own`: the host is such a group itself, and may be absent."""
    compile_wide = cache(compile_wide)

    def agreed(context: Context) -> bool | None:
        result = narrow(context)
        if result is None or context.knowledge.narrow_scopes or not (is_own or context.repeats_any(groups)):
            return result
        wide, is_local = compile_wide()
        if is_local or wide not in context.settled:
            context.settled[wide] = wide(context)
        if result == context.settled[wide]:
            return result
        context.doubt = Reason.DOCUMENTS_SILENT
        return None

    return agreed
