"""A grid operator and a supplier that share no code with ahbcert.

They are model-made from GPKE Teil 2, the decision trees and the APERAK handbook, without sight of ahbcert's
evaluator, so a run against them shows false accusations. The bugs in `bugs.py` show hollow passes.
A comment that begins with "Choice" marks a place where the documents allow two ways.

In process: `GridOperator(objects, partners, day, bug=None, format_check=None).receive(data)`, and `Supplier` alike.
Over folders: see `python -m independent_players --help`.
"""

from .bugs import BUGS
from .grid_operator import GridOperator
from .supplier import Supplier

PLAYERS = {"NB": GridOperator, "LF": Supplier}

__all__ = ["BUGS", "PLAYERS", "GridOperator", "Supplier"]
