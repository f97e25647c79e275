"""Automata, transducers, rewrite rules and first-order formulas, with witnesses and budgets.

>>> import forkwise_automata as fa
>>> fa.language("a*") <= fa.language("(aa)*")
no: a

Every function of forkwise's scripts is here. One whose first argument is a machine is also a method.
"""

from ._calls import Answer as Answer
from ._calls import Note as Note
from ._calls import Word as Word
from ._calls import budget as budget
from ._core import Graph as Graph
from ._core import Transition as Transition
from ._native import BudgetError as BudgetError
from ._native import Error as Error
from ._native import ParseError as ParseError
from ._table import *  # noqa: F403
