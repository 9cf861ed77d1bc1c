"""The fidelity of two states, each pure or mixed."""

import operator
import warnings
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from qualg._linear.combination import check_same_space
from qualg._linear.operators import Operator
from qualg._linear.states import State
from qualg._measure import faint, frames
from qualg._measure.closed_forms import NoClosedFormError, exact_fidelity
from qualg._measure.frames import Frame
from qualg._measure.positivity import check_density
from qualg._measure.quantities import check_state, expectation, real_part, weight
from qualg._scalars.arithmetic import as_exact, product, reciprocal, total
from qualg._scalars.atoms import SympyFactor
from qualg._scalars.kinds import is_number, terms_of
from qualg._scalars.results import as_result
from qualg._scalars.scalar import Factors, Scalar, Value
from qualg._scalars.symbols import symbols_of

_SMALL = 1e-5


def fidelity(state: State | Operator, target: State | Operator) -> Value:
    """Return `(tr sqrt(sqrt(rho) sigma sqrt(rho)))^2`, with both states normalized first.

    For a ket as the target that is `<target|rho|target>`. An operator that is not Hermitian or
    not positive is refused. Two mixed states give an exact result where there is a closed form:
    for a pure operator, qubits, blocks of 2 x 2, and small commuting states. Otherwise numbers
    give a float, and symbols need values first.
    """
    if not isinstance(target, State | Operator):
        raise TypeError(f"the target must be a State or a density Operator, not {target!r}")
    state, target = check_state(state)._in_range()[0], target._in_range()[0]
    for role, given in (("state", state), ("target", target)):
        if isinstance(given, Operator):
            check_density(given, role)
    pair = [_without_denominator(state), _without_denominator(target)]
    result = _fidelity(*pair)
    if isinstance(result, float) and 0 < abs(result) < _SMALL and State in map(type, pair):
        # Most of the floats' digits have cancelled.
        exact = _fidelity(*(given._map_amplitudes(as_exact) for given in pair))
        result = max(complex(exact).real, 0.0)
    return as_result(result)


def _fidelity(state: State | Operator, target: State | Operator) -> Value:
    weights = weight(state), weight(target)
    if not all(weights):
        raise ValueError("the zero state has no fidelity")
    scale = reciprocal(real_part(product(weights)))
    if isinstance(target, State):
        return real_part(product([real_part(_share(state, target)), scale]))
    if isinstance(state, State):
        return real_part(product([real_part(_share(target, state)), scale]))
    return _of_mixtures(state, target, scale)


def _without_denominator(state: Any) -> Any:
    """A ket or an operator without the denominators that all its terms have, as if unnormalized."""
    terms = (term for amplitude in state._terms.values() for term in terms_of(amplitude).values())
    below = (Counter(filter(_is_denominator, factors)) for _, factors in terms)
    if not (common := reduce(operator.and_, below, next(below, Counter()))):
        return state

    def rest(factors: Factors) -> Iterator[Scalar]:
        yield from (factor for factor in factors if not _is_denominator(factor))
        yield from (Counter(filter(_is_denominator, factors)) - common).elements()

    return state._map_amplitudes(
        lambda value: total(product([c, *rest(fs)], False) for c, fs in terms_of(value).values())
    )


def _is_denominator(factor: Scalar) -> bool:
    if not isinstance(factor, SympyFactor) or not factor.expression.is_Pow:
        return False
    return bool(factor.expression.exp.is_Integer)


def _share(state: State | Operator, ket: State) -> Value:
    if isinstance(state, Operator):
        return expectation(state, ket)
    overlap = ket.overlap(state)
    return product([overlap, overlap.conjugate()])


def _of_mixtures(state: Operator, target: Operator, scale: Value) -> Value:
    check_same_space(next(iter(state._terms)), next(iter(target._terms)))
    frame = Frame(state, target)
    entries = [value for matrix in (*frame.matrices, frame.gram) for value in matrix.values()]
    are_numbers = all(map(is_number, entries))
    if not (are_numbers and frames.has_floats(entries)):
        try:
            return exact_fidelity(frame, scale)
        except NoClosedFormError:
            if not are_numbers:
                raise ValueError(
                    "the fidelity of these mixed states has no closed form that can be found;"
                    f" give values for {', '.join(symbols_of(entries))} with subs first"
                ) from None
    parts = [block for block in frames.blocks(frame.gram, *frame.matrices) if all(block)]
    factor = complex(scale).real
    result = sum(_root_fidelity(frame, *block) for block in parts) ** 2 * factor
    side = max((len(frames.indices(*block)) for block in parts), default=0)
    if 0 < result < _SMALL and 1 < side <= faint.MAX_SIDE:
        result = sum(faint.root_fidelity(*block) for block in parts) ** 2 * factor
    elif 0 < result < _SMALL and side > 1:
        warnings.warn(
            f"the fidelity {result:.3g} is only right to about 1e-14 in absolute terms, as the"
            f" states have a block of more than {faint.MAX_SIDE} rows",
            RuntimeWarning,
            stacklevel=4,
        )
    return min(result, 1.0)


def _root_fidelity(frame: Frame, *block: frames.Matrix) -> float:
    """With `rho = A A†` and `sigma = B B†`, it is the sum of the singular values of `A† B`."""
    arrays = frames.dense(*block)
    arrays = arrays[1:] if frame.is_orthonormal else frames.orthonormalized(*arrays)
    first, second = map(frames.root_factor, arrays)
    return float(np.linalg.svd(first.conj().T @ second, compute_uv=False).sum())
