"""Light that is entangled with a memory."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, final

import numpy as np

import qualg
from qualg import BaseOperator, BaseState, Operator, State
from qualg.scalars import Value, as_scalar
from qualg_povm._apparatus import arguments, checks
from qualg_povm._apparatus.sources import Convert, Emission, Source
from qualg_povm._types import Counts, Values
from qualg_qudit import BaseQuditState

_ROUNDING = 1e-9
_LARGEST_CHECKED = 256


@final
@dataclass(frozen=True)
class Emitter(Source):
    """A ket or a density operator, whose last sites are the photon numbers of the source's inputs.

    The sites before them are its memory. The state is used as given, so a truncated one may have a
    norm below 1.
    """

    _inputs = None

    state: State | Operator

    def __post_init__(self) -> None:
        if not isinstance(self.state, State | Operator):
            raise TypeError(f"an Emitter takes a State or a density Operator, not {self.state!r}")
        if not len(self.state):
            raise ValueError("the state of an Emitter is zero")
        self._check(0, None)

    def _check(self, inputs: int, values: Values | None) -> None:
        sample = next(iter(self._entries(lambda amplitude: amplitude)))[0]
        sites = sample.split()
        if len(sites) < inputs:
            raise ValueError(f"an Emitter on {inputs} inputs needs as many sites, not {len(sites)}")
        is_qudit = [isinstance(site, BaseQuditState) for site in sites[len(sites) - inputs :]]
        if not all(is_qudit) or any(site._field_ or site.get_variables() for site in sites):
            raise ValueError(
                "the state of an Emitter must end in qudits whose levels are photon numbers, and "
                f"hold no other photons, but it has {sample}"
            )
        state = self.state
        square = state.overlap(state) if isinstance(state, State) else state.trace()
        check_state("the state of an Emitter", state, values, square)
        if values is not None and isinstance(state, State):  # a root of a negative number raises
            for chunk in arguments.chunks(values, len(state)):
                arguments.known("the state of an Emitter", (value for _, value in state), chunk)

    def _entries(self, convert: Convert) -> Iterator[tuple[BaseState, BaseState, Value]]:
        if isinstance(self.state, Operator):
            return ((base.left, base.right, convert(value)) for base, value in self.state)
        terms = [(base, convert(value)) for base, value in self.state]
        pairs = itertools.product(terms, repeat=2)
        return ((ket, bra, qualg.expand(a * b.conjugate())) for (ket, a), (bra, b) in pairs)

    def _light(self, inputs: int, convert: Convert) -> Emission:
        def separate(base: Any) -> tuple[BaseState, Counts]:
            sites = base.split()
            return qualg.tensor(*sites[:-inputs]), tuple(site.digits[0] for site in sites[-inputs:])

        numbers: dict[tuple[BaseState, BaseState], int] = {}
        terms = []
        for ket, bra, amplitude in self._entries(convert):
            (left, n), (right, m) = separate(ket), separate(bra)
            terms.append((m, n, numbers.setdefault((left, right), len(numbers)), amplitude))
        modes = [(position, 0) for position in range(inputs)]
        if not left.split():
            return Emission(modes, terms)
        traces = {
            k: t for (ket, bra), k in numbers.items() if (t := as_scalar(bra.inner_product(ket)))
        }
        return Emission(modes, terms, list(numbers), traces)

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Emitter:
        bases = [_mapped(base, function) for base, _ in self.state]
        return Emitter(type(self.state)(bases, [function(value) for _, value in self.state]))


def _mapped(base: Any, function: Callable[[Any], Any]) -> Any:
    if isinstance(base, BaseOperator):
        return BaseOperator(_mapped(base.left, function), _mapped(base.right, function))
    return base._map_scalars_(function)


def check_state(name: str, state: State | Operator, values: Values | None, square: Value) -> None:
    """Refuse a squared norm above 1, and a matrix that is not Hermitian or not positive."""
    norms = arguments.known(name, [square], values)
    # A norm below 1 is a truncated state. The margin lets amplitudes be typed to four decimals.
    for norm in () if norms is None else norms[norms.real > 1.001]:
        raise ValueError(f"{name} has the squared norm {norm.real:.6g}, above 1; normalize it")
    if isinstance(state, State):
        return
    rows = {side: None for base, _ in state for side in (base.left, base.right)}
    place = {side: number for number, side in enumerate(rows)}
    kets, bras = [place[b.left] for b, _ in state], [place[b.right] for b, _ in state]
    if len(rows) > _LARGEST_CHECKED or state.get_variables():
        return
    for chunk in [None] if values is None else arguments.chunks(values, len(rows) ** 2):
        if (entries := arguments.known(name, (value for _, value in state), chunk)) is not None:
            matrix = np.zeros((len(entries), len(rows), len(rows)), complex)
            matrix[:, kets, bras] = entries
            margin = _ROUNDING * abs(matrix).max((1, 2))
            if (abs(matrix - matrix.conj().swapaxes(1, 2)).max((1, 2)) > margin).any():
                raise ValueError(f"{name} is no density operator: it is not Hermitian")
            for lowest in (lows := np.linalg.eigvalsh(matrix)[:, 0])[lows < -1e5 * margin]:
                raise ValueError(
                    f"{name} is no density operator: it has the eigenvalue {checks.show(lowest)}"
                )
