"""Makes a condition unknown where its two defensible readings differ. Only the sender may pick one.

A sentence that names no scope can mean the group around its row, or every such group of the Geschäftsvorfall.
A repetition "for each" of something absent can mean none, or leave a Muss as it is (Allgemeine Festlegungen 6.5).
"""

from __future__ import annotations

from collections.abc import Callable

from ahbcert.edifact.memory import Once
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context

WideReading = Callable[[], tuple[Test, bool]]
"""Compiles the test for the whole Geschäftsvorfall, and says whether its outcome still depends on the citing row."""


def in_both_readings(narrow: Test, compile_wide: WideReading, groups: set[str], *, is_own: bool) -> Test:
    """Returns a test that is unknown where searching the whole Geschäftsvorfall gives another result than `narrow`.

    `groups` names the presumed scopes. `is_own` says that the citing row is such a group itself, and may be absent.
    """
    compile_wide = Once(compile_wide)

    def agreed(context: Context) -> bool | None:
        result = narrow(context)
        if result is None or context.knowledge.own_reading or not (is_own or context.repeats_any(groups)):
            return result
        wide, is_local = compile_wide()
        if is_local or wide not in context.settled:
            context.settled[wide] = wide(context)
        if result == context.settled[wide]:
            return result
        context.doubt = Reason.DOCUMENTS_SILENT
        return None

    return agreed


def never_surely_false(applies: Test) -> Test:
    """Returns a test that is unknown wherever `applies` is false.

    It is for a precondition that we infer from a repetition rule, and that BDEW does not state.
    """

    def open_unless_true(context: Context) -> bool | None:
        result = applies(context)
        if result is not False or context.knowledge.own_reading:
            return result
        context.doubt = Reason.DOCUMENTS_SILENT
        return None

    return open_unless_true
