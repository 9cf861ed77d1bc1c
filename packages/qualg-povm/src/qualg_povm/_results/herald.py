"""What an outcome heralds: its probability, and the state of the memories."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, final

import numpy as np

import qualg
from qualg.operators import Operator
from qualg.scalars import Value, is_number, symbol_name
from qualg.states import BaseState, State
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.checks import show
from qualg_povm._engine.matrices import summed_blocks
from qualg_povm._engine.numeric import drop_residue
from qualg_povm._export import plot
from qualg_povm._results.elements import Elements
from qualg_povm._results.joint import Parts, is_light, separate
from qualg_povm._types import Array, Counts, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes

_ROUNDING = 1e-9


@final
class Heralded:
    """The result of `POVM.herald`, as exact and as symbolic as its inputs."""

    def __init__(
        self, elements: Elements, outcomes: Sequence[Counts], state: State | Operator, sites: Any
    ) -> None:
        self._elements, self._outcomes = elements, outcomes
        self._parts = separate(state, sites, elements.setup)
        traces = {place: part.trace() for place, part in self._parts.items()}
        # Photons that remain may bring overlaps of their own into the traces.
        self._symbols = qualg.free_symbols(state) | arguments.symbols(traces.values())
        self._populations = [trace for (m, n), trace in traces.items() if m == n]
        if all(map(is_number, self._populations)):
            _check_populations(self._populations, {})

    @cached_property
    def unnormalized(self) -> Operator:
        """The state times its probability, which has no denominator."""
        entries = self._elements.entries(self._outcomes)
        weighted = (
            entries[place] * part for place, part in self._parts.items() if place in entries
        )
        return sum(weighted, Operator()).expand()

    @cached_property
    def probability(self) -> Value:
        """The probability of the outcome."""
        return _real(self.unnormalized.trace()) if len(self.unnormalized) else 0

    @cached_property
    def state(self) -> Operator:
        """The density operator of the remaining sites, in their order, given the outcome."""
        self._require_possible()
        return self.unnormalized / self.probability

    def fidelity(self, target: State) -> Value:
        """Return `<target|state|target>` for the normalized target."""
        self._require_possible()
        return qualg.fidelity(_memories(self.unnormalized, _checked(target)), target)

    def _require_possible(self) -> None:
        if not self.probability:
            raise ValueError("the outcome has probability 0, so it heralds no state")

    def to_numpy(
        self, values: Values | None = None, *, executor: Executor | None = None
    ) -> HeraldedArrays:
        """Return the same quantities as numbers, or as arrays over arrays of values."""
        values = {} if values is None else values
        setup = self._elements.setup
        arguments.check_names(
            values, setup.all_symbols | self._symbols, setup.symbols | self._symbols
        )
        # The elements are computed once for all points at which only the state differs.
        own = arguments.relevant(values, setup.symbols)
        blocks = dict(summed_blocks(self._elements.blocks(own, executor), self._outcomes))
        _check_populations(self._populations, values)
        row = {
            photons: k for block in self._elements.layout.blocks for k, photons in enumerate(block)
        }
        own_sweep, sweep = arguments.sweep_shape(own), arguments.sweep_shape(values)
        weights = {
            (m, n): _spread(weight, own_sweep, sweep)
            for m, n in self._parts
            if sum(m) in blocks and (weight := blocks[sum(m)][:, row[m], row[n]]).any()
        }
        return HeraldedArrays(self._parts, weights, values)

    def __repr__(self) -> str:
        return f"<Heralded by the counts {', '.join(map(str, self._outcomes))}>"


@final
class HeraldedArrays:
    """The result of `Heralded.to_numpy`. Where the probability is 0, state and fidelity are NaN."""

    def __init__(self, parts: Parts, weights: dict[Any, Array], values: Values) -> None:
        self._parts, self._weights = parts, weights
        # Results are computed on access, by when the caller may have reused the arrays.
        self._values = {k: v.copy() if isinstance(v, np.ndarray) else v for k, v in values.items()}
        self._sweep = arguments.sweep_shape(values)

    def _expectation(self, functional: Callable[[Operator], Value]) -> Array:
        scalars = [functional(self._parts[place]) for place in self._weights]
        terms = arguments.evaluate(scalars, self._values) * np.array([*self._weights.values()]).T
        return drop_residue(terms.sum(1).real, np.abs(terms).sum(1), 16).reshape(self._sweep)

    @cached_property
    def probability(self) -> Array:
        """The probability of the outcome, with the shape of the sweep."""
        return self._expectation(Operator.trace)[()]

    @property
    def _divisor(self) -> Array:
        return np.where(self.probability > 0, self.probability, np.nan)

    @cached_property
    def state(self) -> Array:
        """The density matrix of the remaining sites without their photons, on the last two axes."""
        total = 0 * _memories(next(iter(self._parts.values()))).to_numpy(self._values)
        for place, weight in self._weights.items():
            part = _memories(self._parts[place]).to_numpy(self._values)
            total = total + weight.reshape(*self._sweep, 1, 1) * part
        state: Array = total * (1 / self._divisor)[..., None, None]
        return state

    def fidelity(self, target: State, values: Values | None = None) -> Array:
        """Return `<target|state|target>` for the normalized target, given its symbols' values."""
        if values:
            return self._widened(values, qualg.free_symbols(_checked(target))).fidelity(target)
        square = _checked(target).overlap(target)
        norm = arguments.evaluate([square], self._values).real.reshape(self._sweep)
        share = self._expectation(lambda part: qualg.expectation(_memories(part, target), target))
        fidelity: Array = share / (self._divisor * norm)
        return fidelity

    def _widened(self, values: Values, symbols: dict[str, Any]) -> HeraldedArrays:
        """The same quantities over a sweep that also holds values for further symbols."""
        given = set(map(symbol_name, self._values))
        arguments.check_names(values, {n: s for n, s in symbols.items() if n not in given}, {})
        values = {**self._values, **values}
        sweep = arguments.sweep_shape(values)
        weights = {k: _spread(weight, self._sweep, sweep) for k, weight in self._weights.items()}
        return HeraldedArrays(self._parts, weights, values)

    def plot(self, target: State, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the fidelity against the probability, along the first axis of the sweep."""
        return plot.trade_off(self.probability, self.fidelity(target), ax, style)

    def __repr__(self) -> str:
        return f"<HeraldedArrays of probability {self.probability}>"


def _spread(flat: Array, shape: tuple[int, ...], sweep: tuple[int, ...]) -> Array:
    return np.broadcast_to(flat.reshape(shape), sweep).ravel()


def _check_populations(populations: list[Value], values: Values) -> None:
    """Refuse a state whose probabilities for the inputs' photon numbers cannot be."""
    chances = arguments.evaluate(populations, values)
    for chance in chances[np.abs(chances - np.abs(chances)) > _ROUNDING]:
        raise ValueError(
            f"state gives some photon numbers the probability {show(chance)}: it is no density "
            "operator, or a value is out of range"
        )
    # A norm below 1 is a truncated state. The margin lets amplitudes be typed to four decimals.
    norms = chances.real.sum(1)
    for norm in norms[norms > 1.001]:
        raise ValueError(f"state has the squared norm {norm:.6g}, above 1; normalize it")


def _photon_sites(base: BaseState) -> list[bool]:
    return list(map(is_light, base.split()))


def _memories(operator: Operator, target: State | None = None) -> Operator:
    """The operator with any remaining photons traced out, unless the target has photons too."""
    sites = next((_photon_sites(base.left) for base, _ in operator), [])
    if not any(sites) or any(any(_photon_sites(base)) for base, _ in target or ()):
        return operator
    return operator.partial_trace(
        [place for place, is_photons in enumerate(sites) if not is_photons]
    )


def _checked(target: State) -> State:
    if not isinstance(target, State):
        raise TypeError(f"target must be a State, not {target!r}")
    if not len(target):
        raise ValueError("target is zero")
    return target


def _real(value: Value) -> Value:
    value = qualg.expand(value)
    return value.real if isinstance(value, complex) else value
