"""What an outcome heralds: its probability, and the state that it leaves."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, final

import numpy as np

import qualg
from qualg import Operator, State
from qualg.scalars import Scalar, Value, as_result, monomials, symbol_name
from qualg_povm._apparatus import arguments
from qualg_povm._engine import memory
from qualg_povm._engine.algebraic import atoms_of, is_quotient
from qualg_povm._engine.coefficients.floats import SMALLEST
from qualg_povm._export import plot
from qualg_povm._results.labels import Entry, Question
from qualg_povm._results.memories import Memory
from qualg_povm._results.model import Model
from qualg_povm._results.numbers import scaled
from qualg_povm._types import Array, Counts, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes

_SUM: tuple[Counts, Entry] = (), ()
_MAX_SIMPLIFIED_TERMS = 40


@final
class Heralded:
    """The result of `herald`, as exact and as symbolic as its inputs.

    Each quantity is computed when it is first asked for, from only the entries that it needs.
    """

    def __init__(
        self,
        model: Model,
        outcomes: Sequence[Counts],
        sites: Memory,
        executor: Executor | None = None,
        spare: Mapping[str, Any] | None = None,
    ) -> None:
        self._model, self._question, self._sites = model, Question(outcomes), sites
        self._executor = executor
        self._spare = spare or {}  # symbols that may be given a value, and need none

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_executor": None}

    def _ask(self, **what: Any) -> dict[tuple[Counts, Entry], Value]:
        return self._model.answers(self._question._replace(**what), _if_running(self._executor))

    @cached_property
    def probability(self) -> Value:
        """The probability of the outcome, and of one photon in each kept qubit."""
        probability, underflows = self._trace
        for message in underflows:
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return probability

    @cached_property
    def _trace(self) -> tuple[Value, list[str]]:
        """The probability, and its warnings of underflow, which a quotient by it need not share."""
        with arguments.noting_underflow() as underflows:
            probability = real_result(self._ask().get(_SUM, 0))
        return probability, [str(warning.message) for warning in underflows]

    @cached_property
    def _faint(self) -> HeraldedArrays | None:
        """Numbers with an exponent apart, if the probability is a float too small to divide by."""
        (probability, underflows), scheme = self._trace, self._model.scheme
        if scheme.symbols or not scheme.has_floats or isinstance(probability, Scalar):
            return None
        if abs(complex(probability)) >= SMALLEST or not (probability or underflows):
            return None
        with arguments.noting_underflow():
            arrays = self.to_numpy()
        return arrays if np.any(arrays._trace.arrays.get(_SUM, 0)) else None

    def _faint_entries(self, arrays: HeraldedArrays) -> dict[Entry, Value]:
        found = sorted(arrays._given_outcome({}, by_entry=True).items())
        return {
            entry: z if z.imag else z.real for entry, array in found if (z := complex(array[0]))
        }

    @cached_property
    def _entries(self) -> dict[Entry, Value]:
        return {entry: value for (_, entry), value in sorted(self._ask(by_entry=True).items())}

    @cached_property
    def unnormalized(self) -> Operator:
        """The state times its probability, which has no denominator."""
        return self._sites.operator(self._entries)

    @cached_property
    def state(self) -> Operator:
        """The density operator of the remaining sites, in their order, given the outcome."""
        if self._faint:
            return self._sites.operator(self._faint_entries(self._faint))
        probability: Any = self._possible()
        if not isinstance(probability, Scalar) or len(monomials(probability)) > 1:
            return self.unnormalized / self.probability
        # One term divides into the entries, of which many are equal.
        inverse = 1 / probability
        divided = cache(lambda value: qualg.expand(value * inverse))
        return self._sites.operator({e: divided(value) for e, value in self._entries.items()})

    def fidelity(self, target: State) -> Value:
        """Return `<target|state|target>` for the normalized target."""
        weights = self._sites.overlaps(_checked(target))
        if self._faint and not qualg.free_symbols(target):
            return real_result(float(self._faint.fidelity(target)))
        if self._faint:
            entries: dict[Entry, Any] = self._faint_entries(self._faint)
            total = sum(weight * entries.get(entry, 0) for entry, weight in weights.items())
            return real_result(total * (Fraction(1) / real_result(target.overlap(target))))
        scale: Any = self._possible()
        share: Any = self._ask(weights=weights).get(_SUM, 0)
        scale *= real_result(target.overlap(target))
        if not any(map(arguments.is_float, (share, scale))) and isinstance(scale, Scalar):
            from qualg_povm._engine.coefficients import formulas  # it loads python-flint

            share, scale = formulas.without_common_factor(share, scale)
        fidelity = share * (Fraction(1) / scale)
        return real_result(qualg.simplify(fidelity) if _is_short(share, scale) else fidelity)

    def _possible(self) -> Value:
        if not self.probability:
            raise ValueError("the outcome has probability 0, so it heralds no state")
        return self.probability

    def to_numpy(
        self, values: Values | None = None, *, executor: Executor | None = None
    ) -> HeraldedArrays:
        """Return the same quantities as numbers, or as arrays over arrays of values."""
        values = {} if values is None else values
        self._model.check_names(values, self._spare)
        executor = executor or _if_running(self._executor)
        return HeraldedArrays(self._model, self._question, self._sites, values, executor)

    def __repr__(self) -> str:
        return f"<Heralded by the counts {', '.join(map(str, self._question.outcomes))}>"


@final
class HeraldedArrays:
    """The result of `Heralded.to_numpy`. Where the probability is 0, state and fidelity are NaN."""

    def __init__(
        self,
        model: Model,
        question: Question,
        sites: Memory,
        values: Values,
        executor: Executor | None,
    ) -> None:
        self._model, self._question, self._sites = model, question, sites
        # Results are computed on access, by when the caller may have reused the arrays.
        self._values = {
            k: v.copy() if isinstance(v, np.ndarray | list) else v for k, v in values.items()
        }
        self._sweep = arguments.sweep_shape(values)
        self._trace, self._executor = model.numbers(question, self._values, executor), executor

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_executor": None}

    @cached_property
    def probability(self) -> Array:
        """The probability of the outcome, with the shape of the sweep."""
        return self._trace.unscaled(_SUM).real.reshape(self._sweep)[()]

    def _given_outcome(self, values: Values, **what: Any) -> dict[Entry, Array]:
        """Answers over the probability, on a sweep that may be wider than this one."""
        question, sweep = self._question._replace(**what), arguments.sweep_shape(values)
        numbers = self._model.numbers(question, values, _if_running(self._executor))
        trace = self._trace.arrays.get(_SUM, np.zeros(self._sweep)).real
        trace, exponent = (
            np.broadcast_to(array.reshape(self._sweep), sweep).ravel()
            for array in (np.where(trace > 0, trace, np.nan), self._trace.exponent)
        )
        found = {(): 0 * trace} if question.weights is not None else {}
        return found | {
            entry: scaled(array * (1 / trace), numbers.exponent - exponent)
            for (_, entry), array in numbers.arrays.items()
        }

    @cached_property
    def state(self) -> Array:
        """The density matrix of the remaining sites without their photons, on the last two axes."""
        size, points = math.prod(self._sites.dims()), math.prod(self._sweep)
        job = f"a state of {size:,} x {size:,} entries" + f" at {points:,} points" * (points > 1)
        memory.require(64 * points * size**2, self._model.max_memory, job)
        entries = self._given_outcome(self._values, by_entry=True)
        matrix = self._sites.matrix(entries, arguments.flattened(self._values), points)
        matrix[~(self._trace.arrays.get(_SUM, np.zeros(points)).real > 0)] = np.nan
        if np.iscomplexobj(matrix):
            np.einsum("pii->pi", matrix).imag = 0
        return matrix.reshape(*self._sweep, size, size)

    @property
    def unnormalized(self) -> Array:
        """The state times its probability, which is 0 where that is."""
        weight = np.asarray(self.probability)[..., None, None]
        return np.asarray(np.nan_to_num(self.state) * weight)

    def fidelity(self, target: State, values: Values | None = None) -> Array:
        """Return `<target|state|target>` for the normalized target, given its symbols' values."""
        weights, given = self._sites.overlaps(_checked(target)), set(map(symbol_name, self._values))
        own = {k: s for k, s in qualg.free_symbols(target).items() if k not in given}
        arguments.check_names(values or {}, own, {})
        values = {**self._values, **(values or {})}
        norm = arguments.evaluate([target.overlap(target)], values)[:, 0].real
        share = self._given_outcome(values, weights=weights)[()].real
        fidelity: Array = (share / norm).reshape(arguments.sweep_shape(values))[()]
        return fidelity

    def plot(self, target: State, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the fidelity against the probability, along the first axis of the sweep."""
        return plot.trade_off(self.probability, self.fidelity(target), ax, style)

    def plot_state(self, ax: Axes | None = None) -> Axes:
        """Draw the density matrix, for one number per symbol."""
        return plot.density_matrix(self.state, self._sites.dims(), ax)

    def __repr__(self) -> str:
        return f"<HeraldedArrays of probability {self.probability}>"


def real_result(value: Any) -> Value:
    """A quantity that is real but for rounding, with the methods of a formula."""
    return as_result(value.real if isinstance(value, complex) else value)


def _is_short(*polynomials: Value) -> bool:
    """SymPy takes long over large quotients and nested ones, and gains nothing."""
    atoms = {atom for polynomial in polynomials for atom in atoms_of(polynomial)}
    terms = sum(len(monomials(polynomial)) for polynomial in polynomials)
    functions = sum(atom not in qualg.free_symbols(atom).values() for atom in atoms)
    return terms * (1 + functions) <= _MAX_SIMPLIFIED_TERMS and not any(map(is_quotient, atoms))


def _if_running(executor: Executor | None) -> Executor | None:
    """Work is done on access, which may come after the executor's `with` block."""
    if executor is None:
        return None
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures executor, not {executor!r}")
    try:
        executor.submit(int)
    except Exception:  # each kind of executor has its own error for being shut down
        return None
    return executor


def _checked(target: State) -> State:
    if isinstance(target, Operator):
        raise TypeError("target must be a State; for a mixed one, use qualg.fidelity on the state")
    if not isinstance(target, State):
        raise TypeError(f"target must be a State, not {target!r}")
    if not len(target):
        raise ValueError("target is zero")
    return target
