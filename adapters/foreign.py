"""Adapters that others wrote: named by `python:MODULE:NAME` or by an entry point."""

from __future__ import annotations

from collections.abc import Iterable

from ahbcert.adapters.interface import Adapter, Answer, Description, Submission
from ahbcert.adapters.local.function_host import summary
from ahbcert.adapters.options import COMMON, Options
from ahbcert.rulebook.errors import UsageError


class _Described(Adapter):
    """Another adapter, with what the user said about its system."""

    def __init__(self, inner: Adapter, options: Options) -> None:
        self.inner, self._options = inner, options

    def describe(self) -> Description:
        return self._options.applied_to(self.inner.describe())

    def open(self) -> None:
        self.inner.open()

    def submit(self, submission: Submission) -> None:
        self.inner.submit(submission)

    def expect(self, submission: Submission) -> bool:
        return self.inner.expect(submission)

    def collect(self, wait: float) -> Iterable[Answer]:
        return self.inner.collect(wait)

    def close(self) -> None:
        self.inner.close()


def foreign_adapter(found: Adapter | type[Adapter], spec: str, options: Options) -> Adapter:
    """A class gets the options as keyword arguments."""
    if isinstance(found, Adapter):
        options.allow()
    else:
        try:
            found = found(**{name: value for name, value in options.values.items() if name not in COMMON})
        except UsageError:
            raise
        except Exception as error:
            raise UsageError(f"The adapter {spec} cannot be made: {summary(error)}") from None
    overridden = options.view or options.timeout or options.values.keys() & set(COMMON)
    return _Described(found, options) if overridden else found
