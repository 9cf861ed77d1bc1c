"""SymPy's LaTeX, with users' names kept as text."""

from __future__ import annotations

from typing import Any

from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from qualg._scalars import names


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        return names.name(symbol.name)

    def _print_Function(self, function: Any, exp: str | None = None) -> str:
        if not isinstance(function, AppliedUndef):
            return str(super()._print_Function(function, exp))
        call = f"{names.name(function.name)}({', '.join(map(self._print, function.args))})"
        return f"{call}^{{{exp}}}" if exp else call


def sympy_latex(expression: Any) -> str:
    """The expression in LaTeX."""
    return str(_Printer().doprint(expression))
