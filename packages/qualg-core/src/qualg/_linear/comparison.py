"""How far two things are from commuting, or from being equal."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from qualg._linear.combination import Combination
from qualg._linear.toolbox import simplify
from qualg._scalars.arithmetic import monomials
from qualg._scalars.kinds import as_scalar, is_number


def commutator(first: Any, second: Any) -> Any:
    """Return `first * second - second * first`."""
    return first * second - second * first


def isclose(first: Any, second: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    """Whether two scalars, states or operators differ only by rounding.

    They are compared coefficient by coefficient, so symbols may remain. `rel_tol` is relative to
    the largest coefficient of either.
    """
    if isinstance(first, Combination) or isinstance(second, Combination):
        if type(first) is not type(second):
            names = f"{type(first).__name__} with {type(second).__name__}"
            raise TypeError(f"isclose cannot compare {names}")
    else:
        first, second = as_scalar(first), as_scalar(second)
    largest = max(_magnitude(first), _magnitude(second))
    return _magnitude(simplify(first - second)) <= max(rel_tol * largest, abs_tol)


def _magnitude(obj: Any) -> float:
    amplitudes = obj._canonical().values() if isinstance(obj, Combination) else [obj]
    sizes = [0.0]
    for amplitude in amplitudes:
        table: dict[Hashable, complex] = defaultdict(complex)
        for number, atoms in monomials(amplitude):
            coefficient = complex(number)
            for constant in filter(is_number, atoms):
                coefficient *= complex(constant)
            table[tuple(sorted(a._serial for a in atoms if not is_number(a)))] += coefficient
        sizes += map(abs, table.values())
    return max(sizes)
