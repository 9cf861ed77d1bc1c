"""The overlap of two packets whose names get SymPy functions or callables among the values."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import qualg
from qualg.scalars import InnerProductFunction, Value, is_number
from qualg_povm._apparatus import arguments
from qualg_povm._results.quadratures import rough


@dataclass(frozen=True)
class Named:
    """It stands where a `Mean` of shapes does, so that its error is followed in the same way."""

    symbol: InnerProductFunction
    parameters: tuple[tuple[str, Value], ...]
    functions: Mapping[str, Any] = field(compare=False)

    @classmethod
    def of(cls, bra: str, ket: str, values: Mapping[str, Any]) -> Named:
        functions = {name: values[name] for name in (bra, ket)}
        symbols = arguments.function_symbols(values[bra]) | arguments.function_symbols(values[ket])
        parameters = tuple(item for item in symbols.items() if item[0] in values)
        return cls(InnerProductFunction(bra, ket), parameters, functions)

    @property
    def identity(self) -> Hashable:
        return self

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Named:
        return replace(self, parameters=tuple((name, function(v)) for name, v in self.parameters))

    def value(self, as_floats: bool = False) -> Value | None:
        """None if it has no closed form, and symbols stand in the way of a number."""
        given = {name: qualg.evaluate(v) if as_floats else v for name, v in self.parameters}
        try:
            with arguments.noting_underflow() as underflows:
                value: Any = self.symbol.subs({**self.functions, **given})
        except ValueError:
            if all(map(is_number, given.values())):
                raise
            return None
        if not isinstance(value, float | complex):
            return value  # type: ignore[no-any-return]
        rounding = sys.float_info.epsilon * abs(value) + math.ulp(0) * len(underflows)
        error = max(getattr(value, "_error_", 0), rounding)
        bra, ket = self.functions.values()
        return 1 if bra == ket and abs(value - 1) <= 4 * error else rough(value, error)
