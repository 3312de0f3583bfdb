"""A strict receiver for FV2610, model-made from BDEW's documents without sight of ahbcert's checker.

It applies only the rules that stand outside the cells of the AHB tables: the APERAK codes Z21, Z30, Z34 and Z41, and
the remarks of the MIGs. Where a text has several readings it takes the strictest, because a valid case has to be safe
under all of them. It imports nothing from ahbcert, so that the two cannot share a mistake.

Each rule names its source. The editions are APERAK AHB 1.1 (consultation), CONTRL/APERAK AHB 2.3k, Allgemeine
Festlegungen 6.0a, MSCONS AHB 3.1f, and the MIGs INVOIC 2.8e, MSCONS 2.4c, ORDERS 1.4b, IFTSTA 2.0e and UTILMD Strom
S2.1.
"""

from dataclasses import dataclass

from . import invoices, periods, references, remarks, series  # noqa: F401  Importing a module registers its rules.
from .columns import drop_surplus
from .reading import read
from .rules import RULES


@dataclass(frozen=True)
class Refusal:
    rule: str
    source: str
    detail: str


def refusals(data, day):
    """Lists the reasons to refuse an interchange that arrives on that day. An empty list means acceptance."""
    found = []
    for message in read(data, day):
        drop_surplus(message)
        for rule in RULES.values():
            if not rule.types or message.type in rule.types:
                found += [Refusal(rule.name, rule.source, detail) for detail in rule.check(message)]
    return found
