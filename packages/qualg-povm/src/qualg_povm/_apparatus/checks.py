"""Whether numbers describe a possible apparatus.

Arrays carry the points of a sweep along their first axis, so a parameter gets the same checks
whether it is given at once or substituted later.
"""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np

from qualg_povm._types import Array

TOLERANCE = 1e-12


def show(value: Array | complex) -> str:
    """A number or a matrix, on one line of an error message."""
    array = np.asarray(value)
    if array.ndim:
        return "[" + ", ".join(show(part) for part in array[:6]) + ", ..." * (len(array) > 6) + "]"
    return f"{array if array.imag else array.real:.13g}"


def probabilities(name: str, values: Array) -> Array:
    """The values as real numbers in [0, 1]."""
    valid = (np.abs(values.imag) <= TOLERANCE * values.real) & (values.real <= 1 + TOLERANCE)
    if not valid.all():
        raise ValueError(f"{name} must be a probability in [0, 1], not {show(values[~valid][0])}")
    clipped: Array = np.minimum(values.real, 1.0)
    return clipped


def _require_finite(name: str, matrices: Array) -> None:
    for matrix in matrices[~np.isfinite(matrices).all((1, 2))]:
        raise ValueError(f"{name} must be finite, not {show(matrix)}")


def gram_matrices(overlaps: Array) -> Array:
    """The matrices, cleared of rounding, if normalized packets can have these overlaps."""
    _require_finite("overlaps", overlaps)
    identity = np.eye(overlaps.shape[-1], dtype=bool)
    adjoint = overlaps.conj().swapaxes(1, 2)

    def require(valid: Any, rule: str) -> None:
        if not valid.all():
            raise ValueError(f"overlaps {rule}; got {show(overlaps[valid.argmin()])}")

    require((np.abs(overlaps[:, identity] - 1) <= TOLERANCE).all(1), "must have 1 on the diagonal")
    require((np.abs(overlaps) <= 1 + TOLERANCE).all((1, 2)), "cannot exceed 1 in modulus")
    require(
        (np.abs(overlaps - adjoint) <= TOLERANCE).all((1, 2)),
        "must be Hermitian, with S[j, i] the conjugate of S[i, j]",
    )
    cleared = np.where(identity, 1, (overlaps + adjoint) / 2)
    if len(identity) > 2:  # for two packets the modulus says it all
        lowest = np.linalg.eigvalsh(cleared)[:, 0]
        require(
            lowest >= -TOLERANCE,
            "must be positive semidefinite: "
            f"no packets give the eigenvalue {lowest[(lowest >= -TOLERANCE).argmin()]:.3g}",
        )
    return cleared


def passive_matrices(transfer: Array, rounded: bool = True) -> Array:
    """The matrices without gain. A gain that rounding explains is divided out if `rounded`."""
    _require_finite("transfer", transfer)
    # The row sums of T†T bound its eigenvalues, which settles a unitary without a decomposition.
    if np.abs(transfer.conj().swapaxes(1, 2) @ transfer).sum(2).max() <= 1 + TOLERANCE:
        return transfer
    gain = np.linalg.norm(transfer, 2, axis=(1, 2))
    worst = gain.max()
    if worst > 1 + (1e-4 * max(transfer.shape[1:]) if rounded else TOLERANCE):
        raise ValueError(
            f"transfer has gain: the largest singular value of {show(transfer[gain.argmax()])} "
            f"is {worst:.13g}, and cannot exceed 1; is a factor such as 1/sqrt(2) missing?"
        )
    if worst > 1 + TOLERANCE:
        _warn(f"transfer has a gain of {worst:.13g}, which is taken for rounding and divided out")
    return transfer / np.where(gain > 1 + TOLERANCE, gain, 1)[:, None, None]


def unrounded(transfer: Array) -> Array:
    """The unitary that a matrix typed to a few decimals stands for, or else the matrix itself."""
    decimals = next((d for d in range(12) if (transfer.round(d) == transfer).all()), 0)
    if decimals < 3:
        return transfer
    left, _, right = np.linalg.svd(transfer, full_matrices=False)
    unitary: Array = left @ right
    unitary.view(float)[np.abs(unitary.view(float)) < 1e-14] = 0
    if not TOLERANCE < np.abs(unitary - transfer).max() < 0.99 * 10.0**-decimals:
        return transfer
    _warn(
        f"transfer is unitary to its {decimals} decimals and is replaced by the nearest unitary; "
        "give more decimals if it is meant to be lossy"
    )
    return unitary


def _warn(message: str) -> None:
    """Warn at the first caller outside this package, whichever way it came in."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("qualg_povm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
