"""A set-up's parameters as floats, with the digits of their small distances from 1."""

from __future__ import annotations

import itertools
import warnings
from typing import Any

import numpy as np

import qualg
from qualg.scalars import Value, Variable, as_exact, is_number, is_scalar, monomials
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import channels
from qualg_povm._engine.absorption import absorption
from qualg_povm._engine.channels import Apparatus
from qualg_povm._engine.doubts import ROUNDING
from qualg_povm._results.quadratures import FAINT
from qualg_povm._types import Array, Values

_CLOSE = 1e-4
_OVERLAP = Variable("overlap of two packets")


def apparatus(setup: Setup, values: Values) -> Apparatus:
    transfer, overlaps, efficiency, dark_count = setup.evaluate(values)
    return Apparatus(
        transfer,
        overlaps,
        efficiency,
        dark_count,
        _absorption(setup, transfer, values),
        _complements([d.efficiency for d in setup.detectors], efficiency, values),
        _complements([d.dark_count for d in setup.detectors], dark_count, values),
    )


def _complements(chances: list[Value], numbers: Array, values: Values) -> Array:
    """`1 - chance`, from the formula where the float has too few digits left for it."""
    rest: Array = 1 - numbers
    for k in np.flatnonzero((rest < _CLOSE).any(0)):
        formula = qualg.expand(1 - chances[k])
        rest[:, k] = np.maximum(arguments.evaluate([formula], values)[:, 0].real, 0)
    return rest


def _absorption(setup: Setup, transfer: Array, values: Values) -> Array:
    """`I - T†T`, from the formula where a loss is too faint for floats."""
    rough = channels.absorption(transfer)
    losses = np.einsum("pii->pi", rough).real
    symbols = arguments.symbols(itertools.chain(*setup.transfer))
    given = [
        v
        for v in arguments.relevant(values, symbols).values()
        if arguments.is_array(v) or is_number(v)
    ]
    if not any(_is_faint(np.asarray(v, complex)).any() for v in (losses, *given)):
        return rough
    formulas = absorption(setup.transfer, range(rough.shape[-1])).values()
    precise = arguments.evaluate(formulas, values).reshape(rough.shape)
    # What is left of a constant term may be the rounding of a unitary, which loses nothing.
    is_pure = np.reshape(
        [all(atoms for _, atoms in monomials(f)) for f in formulas], rough[0].shape
    )
    is_better = (is_pure | (rough != 0)) & (np.abs(precise - rough) <= 4 * ROUNDING)
    return np.where(is_better, precise, rough)


def _is_faint(values: Array) -> Array:
    faint: Array = (values != 0) & (np.abs(values) < _CLOSE)
    return faint


def gaps(setup: Setup, overlaps: Array, values: Values) -> Array:
    """`1 - |S[point, i, j]|`, from the formula near 0. That warns if quadrature cannot tell."""
    result: Array = 1 - np.abs(overlaps)
    used = np.array(setup.max_photons) > 0
    is_close = np.triu((result < _CLOSE).any(0) & used & used[:, None], 1)
    for i, j in zip(*is_close.nonzero(), strict=True):
        formula, numbers = setup.overlaps[i][j], overlaps[:, i, j]
        if type(formula) in (int, complex):
            rest = result[:, i, j] * (result[:, i, j] > ROUNDING)
        else:
            rest = np.abs(_gap(formula, numbers, values))
        result[:, i, j] = result[:, j, i] = np.where(
            result[:, i, j] < _CLOSE, rest, result[:, i, j]
        )
    return result


def _gap(overlap: Any, numbers: Array, values: Values) -> Array:
    if not numbers.imag.any():
        overlap = as_exact(overlap)
    elif is_number(overlap):
        # As the value of a symbol, a phase that was rounded is found to have the modulus 1.
        overlap, values = _OVERLAP, {**values, _OVERLAP: overlap}
    rest = arguments.evaluate([1 - overlap * overlap.conjugate()], values)[:, 0] / 2
    return np.where(numbers.imag == 0, np.maximum(np.abs(rest), 1 - np.abs(numbers)), rest)


def quadrature_error(setup: Setup, values: Values) -> float:
    """The largest error of an overlap that has no closed form, at the ends of a sweep."""
    found = [
        bra._mean_overlaps_((bra, ket), [(0, 1, None, None)])
        for (i, bra), (j, ket) in itertools.combinations(enumerate(setup.shapes), 2)
        if type(setup.overlaps[i][j]) in (float, complex)
    ]
    has_packets = not all(arguments.is_array(v) or is_scalar(v) for v in values.values())
    if has_packets and all(arguments.sweep_shape(values)):
        named = arguments.symbols(itertools.chain(*setup.overlaps)).values()
        ends = [arguments.at(arguments.flattened(values), point) for point in (0, -1)]
        with warnings.catch_warnings(action="ignore"):  # they have been evaluated before
            found += [overlap.subs(end) for overlap in named for end in ends]
    errors = (getattr(overlap, "_error_", 0) for overlap in found)
    # A faint error stands for an underflow, which warns by itself.
    return max((error for error in errors if error > FAINT), default=0.0)
