"""The model of the tables, their expressions and predicates; loading and importing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ahbcert.rulebook.catalog import add_rulebook_path, use_tables

__all__ = ["add_rulebook_path", "use_tables"]


def __getattr__(name: str) -> object:
    """The catalog is imported only for those who load a rulebook."""
    if name in __all__:
        from ahbcert.rulebook import catalog

        return getattr(catalog, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
