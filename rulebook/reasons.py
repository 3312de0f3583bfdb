"""Why a condition is unknown, or a rule not assessed."""

from enum import StrEnum


class Reason(StrEnum):
    OUTSIDE_FACT = "outside fact"
    OPEN_LIST = "open list"
    DOUBTFUL_TABLE = "doubtful table"
    DOCUMENTS_SILENT = "documents silent"
    UNREACHABLE = "unreachable"
    NOT_IMPLEMENTED = "not implemented"
