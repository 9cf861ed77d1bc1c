"""Symbolic algebra for quantum information.

`integrate` and `measure` are modules: `from qualg.measure import measure`.
"""

from qualg import checks, integrate, measure, plugins
from qualg._files.atomic import atomic_write
from qualg._files.document import load, save
from qualg._linear.actions import Action
from qualg._linear.comparison import commutator, isclose
from qualg._linear.display import latex, pretty, table
from qualg._measure.fidelity import fidelity
from qualg._measure.quantities import expectation
from qualg._scalars.functions import exp, sqrt
from qualg._version import __version__ as __version__
from qualg.operators import BaseOperator, Operator, outer_product
from qualg.scalars import Variable
from qualg.states import BaseState, State, tensor
from qualg.toolbox import evaluate, expand, free_symbols, from_sympy, simplify, subs, to_sympy

__all__ = [
    "Action",
    "BaseOperator",
    "BaseState",
    "Operator",
    "State",
    "Variable",
    "atomic_write",
    "checks",
    "commutator",
    "evaluate",
    "exp",
    "expand",
    "expectation",
    "fidelity",
    "free_symbols",
    "from_sympy",
    "integrate",
    "isclose",
    "latex",
    "load",
    "measure",
    "outer_product",
    "plugins",
    "pretty",
    "save",
    "simplify",
    "sqrt",
    "subs",
    "table",
    "tensor",
    "to_sympy",
]
