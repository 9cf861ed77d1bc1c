"""One point of a sweep with all the digits of its parameters, for redoing entries exactly."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

import qualg
from qualg.scalars import (
    InnerProductFunction,
    SumOfScalars,
    Value,
    Variable,
    as_exact,
    is_number,
    monomials,
)
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine.absorption import arrivals
from qualg_povm._engine.channels import Apparatus
from qualg_povm._engine.counting import Layout
from qualg_povm._engine.doubts import ROUNDING
from qualg_povm._engine.outcomes import Merged
from qualg_povm._engine.repair import Point
from qualg_povm._types import Array, Matrix, Values


def exact_point(
    setup: Setup,
    layout: Layout,
    merged: Merged,
    values: Values,
    rough: Apparatus,
    is_close: Array,
) -> Point:
    """`values` are those of the point, and `rough` is what they give in floats.

    An overlap that `is_close` to the modulus 1 is known not to have it.
    """
    phases = [setup.overlaps[i][j] for i, j in np.argwhere((rough.overlaps.imag != 0) & ~is_close)]
    has_rounded_phases = any(arguments.is_float(s) or not is_number(s) for s in phases)
    values = {key: as_exact(v) if is_number(v) else v for key, v in values.items()}

    def exact(formulas: Any, numbers: Array) -> Matrix:
        rows = zip(formulas, numbers.tolist(), strict=True)
        return tuple(
            tuple(_exact_at(f, values, z) for f, z in zip(*row, strict=True)) for row in rows
        )

    matrix = exact(setup.transfer, rough.transfer)
    chances = [(d.efficiency, d.dark_count) for d in setup.detectors]
    rest = {
        (i, j): qualg.expand(int(i == j) - SumOfScalars(parts))
        for (i, j), parts in arrivals(matrix, range(len(rough.overlaps))).items()
    }
    absorbed = {pair: v if rough.absorbed[pair] else 0 for pair, v in rest.items()}
    return Point(
        layout,
        merged,
        matrix,
        exact(setup.overlaps, rough.overlaps),
        [(e, p) for e, p in exact(chances, np.stack([rough.efficiency, rough.dark_count], 1))],
        absorbed,
        absorbed != rest or any(map(arguments.is_float, itertools.chain(*setup.transfer))),
        has_rounded_phases,
    )


def _without_floats(value: Value) -> Value:
    """`as_exact`, also inside functions: `exp(-1.5 t**2)` must not round when `t` gets a value."""
    atoms = (atom for _, factors in monomials(value) for atom in factors)
    exact: Value = as_exact(value)
    if all(isinstance(atom, Variable | InnerProductFunction) for atom in atoms):
        return exact
    import sympy

    expression = qualg.to_sympy(exact)
    fractions = {number: sympy.Rational(number) for number in expression.atoms(sympy.Float)}
    return qualg.from_sympy(expression.xreplace(fractions)) if fractions else exact


def _exact_at(formula: Value, values: Values, number: complex) -> Value:
    """A parameter with all its digits, or the float if that is all there is, or was mended."""
    try:
        packets = {
            key: v._map_scalars_(as_exact) if hasattr(v, "_map_scalars_") else v
            for key, v in values.items()
            if not is_number(v)
        }
        value = as_exact(qualg.subs(_without_floats(qualg.subs(formula, packets)), values))
    except ValueError:  # packets whose overlap has no closed form
        value = formula
    is_same = is_number(value) and abs(complex(value) - number) <= ROUNDING * abs(number)
    exact: Value = value if is_same else as_exact(number)
    return exact
