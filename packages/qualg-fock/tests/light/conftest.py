"""A NumPy model of photons, in which a continuous variable runs over a few frequencies."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from qualg import State
from qualg.scalars import DeltaFunction, InnerProductFunction, SingleVarFunctionScalar, monomials


class Grid:
    """Dense vectors and matrices over the occupations of two modes and three frequencies."""

    frequencies = range(3)

    def __init__(self):
        rng = np.random.default_rng(0)
        vectors = rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3))
        self.packets = {name: v / np.linalg.norm(v) for name, v in zip("fgh", vectors, strict=True)}
        slots = list(itertools.product("ab", self.frequencies))
        basis = [c for n in range(5) for c in itertools.combinations_with_replacement(slots, n)]
        self.index = {photons: place for place, photons in enumerate(basis)}

    def __call__(self, obj, **free):
        """The array of a state or an operator, with each term summed over its variables."""
        is_state = isinstance(obj, State)
        array = np.zeros((len(self.index),) * (1 if is_state else 2), complex)
        for base, amplitude in obj:
            sides = [side._to_data_() for side in ([base] if is_state else [base.left, base.right])]
            names = sorted(base.get_variables())
            for point in itertools.product(self.frequencies, repeat=len(names)):
                at = free | dict(zip(names, point, strict=True))
                kets = [tuple(sorted((mode, at[name]) for mode, name in side)) for side in sides]
                norm = math.prod(math.factorial(n) for k in kets for n in Counter(k).values())
                array[tuple(map(self.index.get, kets))] += self.number(amplitude, at) * norm**0.5
        return array

    def number(self, scalar, at=None):
        terms = monomials(scalar)
        return sum(complex(c) * math.prod(self._atom(a, at) for a in atoms) for c, atoms in terms)

    def _atom(self, atom, at):
        match atom:
            case SingleVarFunctionScalar():
                value = self.packets[atom.func_name][at[atom.variable]]
                return value.conjugate() if atom.is_conjugated else value
            case InnerProductFunction():
                return np.vdot(self.packets[atom.bra], self.packets[atom.ket])
            case DeltaFunction():
                return len({at[name] for name in atom.variables}) == 1
        return sum(
            math.prod(self._atom(factor, {factor.variable: k}) for factor in atom.factors)
            for k in self.frequencies
        )

    def creation(self, mode, weights):
        """The matrix that adds a photon with these amplitudes at the frequencies."""
        matrix = np.zeros((len(self.index),) * 2, complex)
        for (photons, column), k in itertools.product(self.index.items(), self.frequencies):
            if (raised := tuple(sorted((*photons, (mode, k))))) in self.index:
                matrix[self.index[raised], column] = weights[k] * raised.count((mode, k)) ** 0.5
        return matrix


@pytest.fixture(scope="session")
def grid():
    return Grid()
