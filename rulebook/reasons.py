"""Lists why a condition can be unknown, why a rule is not assessed, and why refusing a valid message can be lawful."""

from enum import StrEnum


class Reason(StrEnum):
    OUTSIDE_FACT = "outside fact"
    OPEN_LIST = "open list"
    DOUBTFUL_TABLE = "doubtful table"
    DOCUMENTS_SILENT = "documents silent"
    UNREACHABLE = "unreachable"
    NOT_IMPLEMENTED = "not implemented"


class Leeway(StrEnum):
    """Why a system may refuse a valid message, though no table is in doubt. A case lists it among its doubts."""

    DECIMAL_COMMA = "decimal-comma"
    """A later edition of the Allgemeine Festlegungen is said to allow only the point."""
    OTHER_USE_CASE = "other-use-case"
    """The file also holds a use case that the run does not cover."""
