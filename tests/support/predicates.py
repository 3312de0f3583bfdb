"""Evaluates predicates and cells at some place of a small registration."""

from datetime import date
from functools import cache

from ahbcert.checker import check
from ahbcert.checker.interchange import knowledge_on
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.cells import CellBinder
from ahbcert.rulebook.conditions import read_conditions
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.tree import Context

DAY = date(2026, 11, 16)
SEGMENTS = """UNB+UNOC:3+9900259000002:500+9900123400007:500+261115:2300+REF1 UNH+1+UTILMD:D:11A:UN:S2.2 BGM+E01+DOC1
DTM+137:202611152300?+00:303 NAD+MS+9900259000002::293 NAD+MR+9900123400007::293
IDE+24+FIRST DTM+92:202612312300?+00:303 STS+7++E01+ZW4 LOC+Z16+20072281644 RFF+Z13:55001
SEQ+Z79+1 PIA+5+9991000002082:Z11 SEQ+Z79+2 PIA+5+9991000002008:Z11 SEQ+ZH0+2
IDE+24+SECOND DTM+92:202703312200?+00:303 DTM+93:202706302200?+00:303 STS+7++E03+ZW4 LOC+Z16+20072281645 RFF+Z13:55001
UNT+22+1 UNZ+1+REF1"""


@cache
def _message():
    return check(("'".join(SEGMENTS.split()) + "'").encode(), on=DAY).messages[0].tree


def place(tag, nth=0, element=None, conditions=""):
    """The binder and context at the nth segment with that tag."""
    use_case, tree = use_case_named("FV2610/UTILMD/55001"), _message()
    item = [item for item in tree.items() if item.node.tag == tag][nth]
    slot = item.node.by_key[element] if element else None
    entries = read_conditions(f"format 1\n{conditions}", "test.conditions")
    binder = Binder(use_case.layout, entries, use_case.table.rulebook.codelists, "55001", item.node, slot)
    return binder, Context(tree, knowledge_on(DAY)).at(item.parent, item, item.get(element) if element else "")


def cell_at(text, conditions, tag="LOC", element="3225", packages=None):
    binder, context = place(tag, 0, element, conditions)
    return CellBinder(packages or {}, lambda name: 500 <= int(name) < 900).bind(text, binder), context
