"""The fidelity of two mixed states with many digits, for where that of floats has cancelled."""

from __future__ import annotations

import sys
from typing import Any

from qualg._measure import frames
from qualg._measure.frames import Matrix
from qualg._scalars.evaluation.calculator import Calculator
from qualg._scalars.kinds import terms_of
from qualg._scalars.rounding import DIGITS, unrounded

MAX_SIDE = 32


def root_fidelity(gram: Matrix, first: Matrix, second: Matrix) -> float:
    """The sum of the singular values of `A† G B`, for the operators `A A†` and `B B†`."""
    import mpmath

    mp = mpmath.MPContext()
    mp.dps = DIGITS
    used, calculator = frames.indices(gram, first, second), Calculator(lambda symbol: symbol)

    def dense(matrix: Matrix) -> Any:
        array = mp.zeros(len(used))
        for (row, column), value in matrix.items():
            parts = unrounded(calculator.coefficient(list(terms_of(value).values())))
            array[used.index(row), used.index(column)] = mp.mpc(*map(str, parts))
        return array

    def root(matrix: Matrix) -> Any:
        """A weight that the rounding of its terms explains is 0."""
        array = dense(matrix)
        weights, vectors = mp.eigh(array)
        noise = 8 * (sys.float_info.epsilon if frames.has_floats(matrix.values()) else mp.eps)
        sizes = vectors.apply(abs).T * array.apply(abs) * vectors.apply(abs)
        kept = [mp.sqrt(w) if w > noise * sizes[k, k] else 0 for k, w in enumerate(weights)]
        return vectors * mp.diag(kept)

    return float(sum(mp.svd(root(first).H * dense(gram) * root(second), compute_uv=False)))
