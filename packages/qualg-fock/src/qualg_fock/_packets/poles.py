"""Telling from its values that a callable is the filter of a cavity: a constant and a few poles."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from qualg_fock._packets.fits import Array
from qualg_fock._packets.links import Pole, Rational
from qualg_fock._packets.profiles import Profile

_MAX_POLES = 3
_AGREEMENT = 1e-12
# The fit is made on one probe in this many, and checked on all.
_THINNING = 50


def recognize(profile: Profile) -> Rational | None:
    """The poles, if they give the profile's values at all of its probes."""
    origin = profile.origin()
    x = profile.probes(origin)
    values = profile.about(origin)(x)
    if not np.isfinite(values).all() or not values.any():
        return None
    # Tails count in relative terms, as a packet may lie in them.
    scale = abs(values) + 1e-3 * abs(values).max()
    few = slice(None, None, _THINNING)
    for count in range(_MAX_POLES + 1):
        poles = _poles(x[few], values[few], scale[few], count)
        if not np.isfinite(poles).all() or not poles.imag.all():
            continue
        terms = np.column_stack([np.ones(len(x)), poles.imag / (x[:, None] - poles)])
        weights, *_ = np.linalg.lstsq(terms[few] / scale[few, None], (values / scale)[few], None)
        weights[abs(weights) < _AGREEMENT * scale.min()] = 0
        if (misfit := (abs(terms @ weights - values) / scale).max()) <= _AGREEMENT:
            return Rational(
                (weights[0].real, weights[0].imag),
                tuple(
                    Pole(origin + Fraction(pole.real), -pole.imag, (residue.real, residue.imag))
                    for pole, residue in zip(poles, weights[1:] * poles.imag, strict=True)
                ),
                float(misfit),
            )
    return None


def _poles(x: Array, values: Array, scale: Array, count: int) -> Array:
    """Poles that fit the values, moved there from a first guess (vector fitting)."""
    top = np.argmax(abs(values - values[0]))
    is_near = abs(values - values[0]) >= abs(values[top] - values[0]) / 2
    width = np.ptp(x[is_near]) or x[1] - x[0]
    poles = x[top] + width * (np.arange(count) - 0.7j)
    with np.errstate(all="ignore"):
        for _step in range(6):
            terms = width / (x[:, None] - poles)
            if not np.isfinite(terms).all():
                break
            # If values (1 + terms b) = c + terms a, the poles are the zeros of 1 + terms b.
            system = np.column_stack([terms * values[:, None], terms, np.ones(len(x))])
            b = np.linalg.lstsq(system / scale[:, None], -values / scale, rcond=None)[0][:count]
            poles = np.linalg.eigvals(np.diag(poles) - width * b)
    return np.asarray(poles)
