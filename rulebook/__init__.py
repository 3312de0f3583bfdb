"""Loads the rules of a format version from data, and compiles them so that a message can be tested against them.

A rulebook is a folder with three files for each message type. The `.mig` (`mig`) is the tree of groups, segments and
data elements. The `.ahb` (`ahb`) has a column for each use case, whose cells say what has to be sent where, such as
`Muss [12] ∧ [13]`. The `.conditions` file (`conditions`) has a predicate for each number in brackets.

`catalog` finds rulebooks, and reads a file only when it is needed. `usecase` lays one column over the MIG, and `cells`
compiles each cell for its place with the help of `predicates`. The result is a `UseCase`: a tree of rows (groups and
segments) and fields (data elements), whose cells are functions of a message (`tree`). The checker and the generator
share it, so they cannot read a table differently. `places` finds the rules that stand in no cell.

A test gives True, False or None. None means that the message alone cannot tell, and `reasons` lists why.

`importer` makes a rulebook from BDEW's tables, and `diff` compares two.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ahbcert.rulebook.catalog import add_rulebook_path, use_tables

__all__ = ["add_rulebook_path", "use_tables"]


def __getattr__(name: str) -> object:
    """Imports the catalog on first use, so that a command which loads no rulebook starts quickly."""
    if name in __all__:
        from ahbcert.rulebook import catalog

        return getattr(catalog, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
