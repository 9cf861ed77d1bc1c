"""`(tr sqrt(X Y))^2` as a formula, where the eigenvalues of `X Y` are roots of quadratics."""

from __future__ import annotations

import cmath
from collections import defaultdict
from fractions import Fraction
from typing import Any

from qualg._measure import frames
from qualg._measure.frames import Frame, Matrix
from qualg._measure.probes import length, tried
from qualg._measure.quantities import real_part
from qualg._scalars import bridge
from qualg._scalars.arithmetic import expand, multiply_out, product, total
from qualg._scalars.functions import sqrt
from qualg._scalars.kinds import is_number
from qualg._scalars.scalar import Scalar, Value

_MAX_PRODUCTS = 200_000  # of two terms, in one product of matrices
_MAX_SIDE = 16
_MAX_TIDY_TERMS = 60
_ROUNDING = 1e-13

# A sum of one or two eigenvalues, and their product (0 for one).
_Pair = tuple[Any, Any]


class NoClosedFormError(ValueError):
    """The eigenvalues are no roots of quadratics, or finding that out would take too long."""


def exact_fidelity(frame: Frame, scale: Value) -> Value:
    """The fidelity of a frame's two operators. `scale` is one over the product of their traces."""
    first, second = frame.matrices
    if not frame.is_orthonormal:
        first, second = _times(first, frame.gram), _times(second, frame.gram)
    if _are_proportional(first, second):
        return 1
    pairs = [pair for x, y in frames.blocks(first, second) if x and y for pair in _pairs(x, y)]
    if len(pairs) == 1:
        result = product([_square(pairs[0]), scale])
    else:
        roots = total(_root(_square(part)) for pair in pairs for part in _split(pair))
        result = product([_tidy(product([roots, roots])), scale])
    has_roots = len(pairs) > 1 or any(pair[1] for pair in pairs)
    # SymPy takes long over roots of formulas, and seldom shortens them.
    return result if has_roots and not is_number(result) else real_part(result)


def _square(pair: _Pair) -> Value:
    """`(sqrt(a) + sqrt(b))^2`."""
    return total([pair[0], product([2, _root(pair[1])])])


def _root(value: Value) -> Value:
    root = sqrt(value)
    return bridge.simplification.denested(root) if isinstance(root, Scalar) else root


def _split(pair: _Pair) -> list[_Pair]:
    is_short = pair[1] and length(pair[0]) + length(pair[1]) <= _MAX_TIDY_TERMS
    return _factors([1, *pair]) if is_short and not frames.has_floats(pair) else [pair]


def _pairs(x: Matrix, y: Matrix) -> list[_Pair]:
    """The eigenvalues of `X Y` for one block."""
    used = frames.indices(x, y)
    if _is_pure(x) or _is_pure(y):
        return [(_trace_of_product(x, y), 0)]
    if len(used) == 2:
        determinants = product([_determinant(x, *used), _determinant(y, *used)])
        return [(_trace_of_product(x, y), _tidy(determinants))]
    if _are_proportional(x, y):
        return [(_tidy(product([_trace(x), _trace(y)])), 0)]
    both = _times(x, y)
    both = frames.within(both, {i for i, _ in both} & {j for _, j in both})
    return [pair for (block,) in frames.blocks(both) for pair in _factors(_invariants(block))]


def _invariants(matrix: Matrix) -> list[Value]:
    """1, the sum of the eigenvalues, that of their products in pairs, and so on while not zero."""
    invariants: list[Value] = [1]
    traces: list[Value] = []
    powers: list[Matrix] = [{(i, i): 1 for i in frames.indices(matrix)}, matrix]
    for order in range(1, len(powers[0]) + 1):
        if order > _MAX_SIDE:
            raise NoClosedFormError
        if len(powers) <= (order + 1) // 2:
            powers.append(_times(powers[-1], matrix))
        trace = _trace_of_product(powers[order // 2], powers[(order + 1) // 2])
        traces.append(expand(product([(-1) ** len(traces), trace])))
        # Newton's identities. No eigenvalue is negative, so all after a zero are zero too.
        parts = map(multiply_out, reversed(invariants), traces)
        latest = _simplified(multiply_out(Fraction(1, order), total(parts)))
        if not latest:
            break
        invariants.append(latest)
    return invariants


def _factors(invariants: list[Value]) -> list[_Pair]:
    signed = [product([(-1) ** k, value]) for k, value in enumerate(invariants)]
    factors = [signed] if len(signed) < 3 else bridge.simplification.monic_factors(signed)
    if any(len(factor) > 3 for factor in factors):
        raise NoClosedFormError
    return [(-factor[1], factor[2] if factor[2:] else 0) for factor in factors if factor[1:]]


def _times(first: Matrix, second: Matrix) -> Matrix:
    rows = defaultdict(list)
    for (k, j), value in second.items():
        rows[k].append((j, expand(value)))
    lengths = {k: sum(length(value) for _, value in row) for k, row in rows.items()}
    if sum(length(value) * lengths.get(k, 0) for (_, k), value in first.items()) > _MAX_PRODUCTS:
        raise NoClosedFormError
    parts = defaultdict(list)
    for (i, k), value in first.items():
        for j, other in rows[k]:
            parts[i, j].append(multiply_out(expand(value), other))
    return {place: value for place, values in parts.items() if (value := total(values))}


def _trace(matrix: Matrix) -> Value:
    return total(value for (i, j), value in matrix.items() if i == j)


def _trace_of_product(x: Matrix, y: Matrix) -> Value:
    return _tidy(total(product([value, y.get((j, i), 0)]) for (i, j), value in x.items()))


def _determinant(matrix: Matrix, i: int, j: int) -> Value:
    a, b, c, d = (matrix.get(place, 0) for place in ((i, i), (i, j), (j, i), (j, j)))
    return total([product([a, d]), product([-1, b, c])])


def _is_pure(matrix: Matrix) -> bool:
    if len(matrix) == 1:
        return True
    squares = total(product([value, matrix.get((j, i), 0)]) for (i, j), value in matrix.items())
    return _are_equal(squares, product([_trace(matrix)] * 2))


def _are_proportional(x: Matrix, y: Matrix) -> bool:
    if x.keys() != y.keys():
        return False
    of_x, of_y = _trace(x), _trace(y)
    return all(_are_equal(product([x[p], of_y]), product([y[p], of_x])) for p in x)


def _are_equal(first: Value, second: Value) -> bool:
    """Trial values spare most of the algebra, and settle what rounded coefficients obscure."""
    if isinstance(first, Scalar) or isinstance(second, Scalar):
        trials = [pair for shift in (0, 1.7) if (pair := tried([first, second], shift=shift))]
        is_rounded = bool(trials) and frames.has_floats([first, second])
        margin = _ROUNDING if is_rounded else _ROUNDING**0.5
        if not all(cmath.isclose(*pair, rel_tol=margin) for pair in trials):
            return False
        if is_rounded:
            return True
    return not _simplified(total([first, product([-1, second])]))


def _simplified(value: Value) -> Value:
    return expand(value.simplify()) if isinstance(value, Scalar) else value


def _tidy(value: Value) -> Value:
    """Expanded, unless that would make a long formula far longer."""
    if is_number(value):
        return _simplified(value)
    if length(value) <= _MAX_TIDY_TERMS and length(flat := expand(value)) <= _MAX_TIDY_TERMS:
        return flat
    return value
