"""Functions that work alike on numbers, scalars, states and operators."""

from qualg._linear.toolbox import (
    evaluate,
    expand,
    free_symbols,
    from_sympy,
    get_variables,
    has_variable,
    is_one,
    is_zero,
    replace_var,
    simplify,
    subs,
    to_sympy,
)

__all__ = [
    "evaluate",
    "expand",
    "free_symbols",
    "from_sympy",
    "get_variables",
    "has_variable",
    "is_one",
    "is_zero",
    "replace_var",
    "simplify",
    "subs",
    "to_sympy",
]
