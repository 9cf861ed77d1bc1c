"""What every law works with: the samples, and their inner products as plain numbers."""

from __future__ import annotations

import cmath
import itertools
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from qualg._linear.base import BaseState
from qualg._linear.toolbox import evaluate, free_symbols
from qualg._scalars.arithmetic import monomials
from qualg._scalars.atoms import (
    DeltaFunction,
    InnerProductFunction,
    Integral,
    SingleVarFunctionScalar,
    SympyFactor,
)
from qualg._scalars.symbols import symbol_name
from qualg._scalars.variables import unused_names

TOLERANCE = 1e-9
_PACKET_DIMENSION = 4


class Violation(Exception):
    """A law does not hold. The text gives the example."""


def require(condition: object, complaint: str) -> None:
    """Raise a Violation unless the condition holds."""
    if not condition:
        raise Violation(complaint)


def require_close(found: complex, expected: complex, subject: str) -> None:
    """Raise a Violation unless two numbers agree but for rounding."""
    is_close = cmath.isclose(found, expected, rel_tol=TOLERANCE, abs_tol=TOLERANCE**1.5)
    require(is_close, f"{subject} is {found:.9g}, not {expected:.9g}")


@dataclass(frozen=True)
class Law:
    """A check, and which samples it concerns."""

    name: str
    check: Callable[[Trial], None]
    is_claimed: Callable[[Any], object] = lambda sample: True


class Stranger(BaseState):
    """The one state of a space that no sample can know of."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stranger)

    def __hash__(self) -> int:
        return 0

    def __str__(self) -> str:
        return "|of another kind>"

    def inner_product(self, other: Any) -> int:
        """Return the norm, 1."""
        return 1

    def _compatible(self, other: Any) -> bool:
        return isinstance(other, Stranger)


class Trial:
    """Samples, and a model in which their inner products are numbers.

    Each continuous variable is a point of a discrete spectrum, so that a delta is 1 or 0. Each
    packet is a unit vector, so that the overlaps are those of some real packets.
    """

    def __init__(
        self, samples: list[BaseState], values: Mapping[Any, Any], operators: Sequence[Any] = ()
    ) -> None:
        self.samples, self.operators = samples, operators
        self._given = values

    def spaces(self) -> list[list[BaseState]]:
        """The samples, grouped by the space that they lie in."""
        groups: list[list[BaseState]] = []
        for sample in self.samples:
            group = next((group for group in groups if group[0]._compatible(sample)), None)
            if group is None:
                groups.append([sample])
            else:
                group.append(sample)
        return groups

    def tuples(self, length: int) -> Iterator[tuple[BaseState, ...]]:
        """All ways to choose so many samples from one space."""
        for space in self.spaces():
            yield from itertools.product(space, repeat=length)

    def inner(self, bra: BaseState, ket: BaseState) -> complex:
        """`<bra|ket>`, by the base state's own method and with no shortcut."""
        renamed, old_names = apart(bra, ket)
        return self.number(bra.inner_product(renamed), old_names)

    def number(self, scalar: Any, points: Mapping[str, str]) -> complex:
        """The value of a scalar. A variable is at the point of its own name, if not in `points`."""
        terms = monomials(scalar)
        return sum(complex(n) * prod(self._factor(a, points) for a in atoms) for n, atoms in terms)

    def _factor(self, atom: Any, points: Mapping[str, str]) -> complex:
        if isinstance(atom, DeltaFunction):
            return len({points.get(name, name) for name in atom.variables}) == 1
        if isinstance(atom, SingleVarFunctionScalar):
            value = _generic(f"{atom.func_name} {points.get(atom.variable, atom.variable)}")
            return value.conjugate() if atom.is_conjugated else value
        return complex(evaluate(atom, self.values_for(atom)))

    def values_for(self, obj: Any) -> dict[Any, Any]:
        """A number for each symbol in `obj`. A name gets the same number every time."""
        given = set(map(symbol_name, self._given))
        symbols = free_symbols(obj)
        return {**{n: _probe(n, s) for n, s in symbols.items() if n not in given}, **self._given}


def apart(bra: BaseState, ket: BaseState) -> tuple[BaseState, dict[str, str]]:
    """The ket with new names for its variables, and the old name of each."""
    variables = ket.get_variables()
    if not variables:
        return ket, {}
    names = unused_names(variables, variables | bra.get_variables())
    return ket._rename_(names), {new: old for old, new in names.items()}


def _generic(seed: str) -> complex:
    draw = random.Random(seed).uniform
    return cmath.rect(draw(0.2, 0.8), draw(0.3, 1.3))


def _packet(name: str) -> Any:
    vector = np.array([_generic(f"{name} {axis}") for axis in range(_PACKET_DIMENSION)])
    return vector / np.linalg.norm(vector)


def _probe(name: str, symbol: Any) -> complex:
    if isinstance(symbol, InnerProductFunction):
        return complex(np.vdot(_packet(symbol.bra), _packet(symbol.ket)))
    if isinstance(symbol, Integral):
        # An integral and its conjugate are two symbols, whose values must agree.
        return abs(_generic(" ".join(sorted(factor.func_name for factor in symbol.factors))))
    value = _generic(name)
    if not isinstance(symbol, SympyFactor):
        return value
    assumed = symbol.expression
    if assumed.is_imaginary:
        return 1j * abs(value)
    if not assumed.is_real:
        return value
    size = 1 + int(8 * abs(value)) if assumed.is_integer else abs(value)
    return -size if assumed.is_nonpositive else size
