"""How far two things are from commuting, or from being equal."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

from qualg._linear.actions import as_sum
from qualg._linear.base_operator import BaseOperator
from qualg._linear.combination import Combination
from qualg._linear.polynomials import Polynomial, as_polynomial
from qualg._linear.toolbox import simplify
from qualg._scalars.arithmetic import monomials
from qualg._scalars.kinds import as_scalar, is_number
from qualg._scalars.symbols import labels_of


def commutator(first: Any, second: Any) -> Any:
    """Return `first * second - second * first`; for actions, in normal order."""
    left, right = as_sum(first), as_sum(second)
    if isinstance(left, Polynomial) and isinstance(right, Polynomial):
        return (left._times(right) - right._times(left))._ordered()
    return first * second - second * first


def isclose(first: Any, second: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    """Whether two scalars, states or operators differ only by rounding.

    They are compared coefficient by coefficient, so symbols may remain. `rel_tol` is relative to
    the largest coefficient of either. For actions, raise ValueError if that cannot be decided.
    """
    first, second = as_sum(first), as_sum(second)
    if isinstance(first, Polynomial) or isinstance(second, Polynomial):
        left, right = as_polynomial(first), as_polynomial(second)
        if left is not None and right is not None:
            return _actions_are_close(left, right, rel_tol, abs_tol)
    if isinstance(first, Combination) or isinstance(second, Combination):
        if type(first) is not type(second):
            names = f"{type(first).__name__} with {type(second).__name__}"
            raise TypeError(f"isclose cannot compare {names}")
    else:
        first, second = as_scalar(first), as_scalar(second)
    largest = max(_magnitude(first), _magnitude(second))
    return _magnitude(simplify(first - second)) <= max(rel_tol * largest, abs_tol)


def _actions_are_close(
    first: Polynomial, second: Polynomial, rel_tol: float, abs_tol: float
) -> bool:
    # Factors such as interferometers hold numbers of their own, which may be rounded too.
    known = first._factors()
    twins = {
        factor: next((k for k in known if _are_twins(k.operator, factor.operator, rel_tol)), factor)
        for factor in second._factors() - known
    }
    rows = (((word.replaced(twins),), weight) for word, weight in second._rows())
    bound = max(rel_tol * max(_magnitude(first), _magnitude(second)), abs_tol)
    difference = (first - Polynomial._of(rows, None))._normal_form
    return difference.vanishes(lambda value: _magnitude(simplify(value)), bound)


def _are_twins(first: BaseOperator, second: BaseOperator, rel_tol: float) -> bool:
    """Whether two base operators differ only in the rounding of their labels."""
    mine, theirs = labels_of(first), labels_of(second)
    if type(first) is not type(second) or not mine or len(mine) != len(theirs):
        return False
    bound = rel_tol * max(map(_magnitude, mine))
    if any(_magnitude(a - b) > bound for a, b in zip(mine, theirs, strict=True)):
        return False
    labels = iter(theirs)
    return first._map_scalars_(lambda _: next(labels))._key_() == second._key_()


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
