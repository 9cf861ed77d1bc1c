"""Ready-made transfer matrices `T[output, input]`.

They are NumPy arrays, of exact numbers and symbols unless a parameter is a float, so they
compose with `@` and scale with `*`.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

import qualg
from qualg.scalars import Value, as_scalar, is_number
from qualg_povm._apparatus.arguments import probability, scalar, whole_number
from qualg_povm._types import Array

_MAX_PORTS = 2000  # even one photon in such a splitter needs hundreds of gigabytes
_BELL_STATES: dict[tuple[int, ...], str] = {
    (1, 1, 0, 0): "psi+",
    (0, 0, 1, 1): "psi+",
    (1, 0, 0, 1): "psi-",
    (0, 1, 1, 0): "psi-",
}


def beam_splitter(transmission: Any = Fraction(1, 2), phase: Any = 0) -> Array:
    """Return `[[sqrt(t), sqrt(1 - t) p], [sqrt(1 - t), -sqrt(t) p]]` with `p = exp(i phase)`.

    The transmission `t` is the probability that input 0 leaves by output 0, and the phase, in
    radians, is that of input 1; of a symbol, the real part counts. The default is exactly
    `[[1, 1], [1, -1]] / sqrt(2)`.
    """
    transmission = probability("transmission", transmission)
    through, across = qualg.sqrt(transmission), qualg.sqrt(1 - transmission)
    factor = _phase_factor(scalar("phase", phase))
    return _array([[through, across * factor], [across, -through * factor]])


def fourier_splitter(ports: int) -> Array:
    """Return the symmetric multiport `T[d, j] = exp(2 pi i d j / ports) / sqrt(ports)`."""
    ports = whole_number("ports", ports, 1)
    if ports > _MAX_PORTS:
        raise ValueError(f"ports must be at most {_MAX_PORTS}, not {ports}")
    scale = qualg.sqrt(Fraction(1, ports))
    entries = [scale * _root_of_unity(Fraction(k, ports)) for k in range(ports)]
    return _array([[entries[d * j % ports] for j in range(ports)] for d in range(ports)])


def bell_analyzer(transmission: Any = Fraction(1, 2)) -> Array:
    """Return a beam splitter for two photons that each hold a qubit in two modes.

    The inputs are `(a0, a1, b0, b1)`: sides a and b, each with its two polarizations or time
    bins. The outputs `(c0, c1, d0, d1)` are the same two modes behind each port.
    """
    return np.kron(beam_splitter(transmission), np.eye(2, dtype=int))


def bell_outcome(counts: Sequence[int]) -> str:
    """Return what counts behind `bell_analyzer` herald: `"psi+"`, `"psi-"` or `"fail"`."""
    if isinstance(counts, str) or len(counts) != 4:
        raise ValueError(f"counts must be those of four detectors, not {counts!r}")
    return _BELL_STATES.get(tuple(counts), "fail")


def _phase_factor(phase: Value) -> Value:
    if not is_number(phase):
        import sympy

        # A symbol without assumptions is complex, and its imaginary part would be loss or gain.
        phase = as_scalar(sympy.re(qualg.to_sympy(phase)))
    elif complex(phase).imag:
        raise ValueError(f"phase must be real, not {phase}")
    return qualg.exp(qualg.sqrt(-1) * phase)


def _root_of_unity(turns: Fraction) -> Value:
    if (24 * turns).denominator == 1:  # these have a form in square roots, which needs no SymPy
        root = qualg.sqrt
        return as_scalar(((root(6) + root(2) + root(-6) - root(-2)) / 4) ** int(24 * turns))
    import sympy

    return _phase_factor(as_scalar(2 * sympy.pi * turns))


def _array(rows: list[list[Value]]) -> Array:
    entries = [entry for row in rows for entry in row]
    if all(map(is_number, entries)) and any(isinstance(e, float | complex) for e in entries):
        numbers = np.array(rows, complex)
        return numbers if numbers.imag.any() else numbers.real
    return np.fromiter(entries, object).reshape(len(rows), -1)
