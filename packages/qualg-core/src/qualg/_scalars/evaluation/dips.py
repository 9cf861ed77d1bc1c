"""Where the errors of numerical integrals will matter, in a formula that still has symbols.

Its coefficients forget those errors, so it is judged when it is made: at the values that symbols
often take, and at the bottom of its dips. A root at which it changes sign is not looked for, since
nearly every formula has one.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from qualg._scalars.evaluation.estimates import TINY, Estimator, nearest
from qualg._scalars.evaluation.precise import LEVELS, Precise
from qualg._scalars.evaluation.quadratures import Move
from qualg._scalars.kinds import leaves, terms_of
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.symbols import is_symbol, symbol_name, symbols_of

Array = np.ndarray[Any, Any]

_SHARES = np.array([0, 0.5, 1])
_ANGLES = np.append(_SHARES, np.arange(1, 9) * math.pi / 4)
_STARTS, _ROUNDS, _ZOOM = 256, 10, 16


def warn_of_dips(formula: Value, drift: Value, move: Move) -> None:
    """Judge a formula by `drift`, which the move has added to it."""
    # A symbol may be so large that its term is all that counts.
    known = terms_of(formula)
    for key, (change, factors) in () if move.is_faint else terms_of(drift).items():
        if factors and all(map(is_symbol, factors)):
            number = known[key][0] if key in known else 0
            if move.warn_if_lost(nearest(number), nearest(change), " in a coefficient"):
                return
    # A function without a definition, or a root out of its range, leaves nothing to judge.
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        landscape = _Landscape(formula, drift)
        point = landscape.weakest_point()
        place = ", ".join(f"{n} = {x:.4g}" for n, x in zip(landscape.names, point, strict=True))
        move.warn_if_lost(*landscape.sizes(point), f" at {place}" if place else "")


class _Landscape:
    def __init__(self, formula: Value, drift: Value) -> None:
        self._pair = formula, drift
        self.names = list(symbols_of(self._pair))
        atoms = (
            atom for value in self._pair if isinstance(value, Scalar) for atom in leaves(value)
        )
        bare = {symbol_name(atom) for atom in atoms if is_symbol(atom)}
        # A symbol that occurs only inside functions may be an angle.
        self._usual = [_SHARES if name in bare else _ANGLES for name in self.names]

    def _input(self, columns: Any, atom: Atom) -> Any:
        return columns[self.names.index(symbol_name(atom))] if is_symbol(atom) else 1

    def sizes(self, point: Array) -> tuple[float, float]:
        """The moduli of the formula and of the drift, free of rounding."""
        precise = Precise(lambda atom: self._input(point.tolist(), atom), LEVELS[0])
        balls = (precise.balls(terms_of(value).values(), 1)[0] for value in self._pair)
        size, change = (abs(complex(b.real, b.imag)) - 2 * float(b.error) for b in balls)
        return max(size, 0), max(change, 0)

    def _survey(self, points: Array) -> tuple[Array, bool]:
        """The relative drift at each point, and whether the formula keeps its sign."""
        estimator = Estimator(lambda atom: self._input(points.T, atom), lambda _, same: same)
        formula, drift = estimator.all(self._pair)
        shares = np.where(drift.error < 0.5, abs(drift.value) / (abs(formula.value) + TINY), 0)
        values = np.where(formula.error < 0.5, formula.value, 0)
        is_real = (abs(values.imag) <= abs(values.real) / 2).all()
        keeps_sign = is_real and not values.real.min() < 0 < values.real.max()
        return np.broadcast_to(np.nan_to_num(shares), len(points)), bool(keeps_sign)

    def weakest_point(self) -> Array:
        if not self.names:
            return np.zeros(0)
        random = np.random.default_rng(0)
        points = np.column_stack([random.choice(usual, _STARTS) for usual in self._usual])
        shares, keeps_sign = self._survey(points)
        start: Array = points[shares.argmax()]
        return self._descended(start) if keeps_sign else start

    def _descended(self, start: Array) -> Array:
        """Follow the relative drift uphill, one symbol at a time and in ever finer steps."""
        ends = np.array([usual[-1] for usual in self._usual])
        rungs = np.arange(-_ZOOM, _ZOOM + 1)[:, None, None]
        point, steps = start, np.diag(ends) / _ZOOM
        for _ in range(_ROUNDS):
            points = (point + rungs * steps).clip(0, ends).reshape(-1, len(ends))
            shares, keeps_sign = self._survey(points)
            if not keeps_sign:
                return start
            near = shares.reshape(len(rungs), -1)[_ZOOM - 1 : _ZOOM + 2]
            if shares.max() > 1.1 * near[1, 0]:
                point = points[shares.argmax()]
            elif near[near > 0].min(initial=math.inf) >= near[1, 0] / 1.5:
                break
            else:
                steps = steps / _ZOOM
        return point
