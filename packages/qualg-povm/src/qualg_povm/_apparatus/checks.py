"""Whether numbers describe a possible apparatus.

Arrays carry the points of a sweep along their first axis, so a parameter gets the same checks
whether it is given at once or substituted later.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qualg.checks import passive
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


def passive_matrices(transfer: Array) -> Array:
    """The matrices without gain. A gain that rounding explains is divided out."""
    return np.asarray(passive(transfer, "transfer"))
