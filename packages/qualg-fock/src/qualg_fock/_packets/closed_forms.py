"""The links between two pure peaks that have a closed form."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qualg import to_sympy
from qualg.scalars import Value
from qualg_fock._packets import decays
from qualg_fock._packets.arithmetic import Arithmetic, ClosedForm
from qualg_fock._packets.links import ALWAYS, Link, Peak, Range


def find(bra: Peak, ket: Peak, band: Range | None, window: Range) -> ClosedForm | None:
    """The closed form of `<F bra| W |F ket>`, if there is one."""
    if bra.is_gaussian != ket.is_gaussian:
        return None if band else lambda m: _unlike_in_window(m, bra, ket, window)
    if band is None and window == ALWAYS:
        return lambda m: _overlap(m.math, m.i, m.of, bra, ket)
    if band is None and bra.is_gaussian:
        return lambda m: _gaussians_in_window(m, bra, ket, window)
    if band is None:
        return lambda m: decays.mean(m, [bra, ket], [Link(0, 1, None, window)])
    if window == ALWAYS and bra.is_gaussian:
        return lambda m: _gaussians_in_band(m, bra, ket, band)
    if window == ALWAYS and bra.delay == ket.delay:
        return lambda m: _lorentzians_in_band(m, bra, ket, band)
    return None


def overlap_formula(bra: Peak, ket: Peak) -> Value:
    """The overlap of two peaks of one kind, with its decay and its phase as two factors."""
    import sympy

    from qualg_fock._packets.expressions import FloatsLast

    floats = FloatsLast()
    formula = _overlap(sympy, sympy.I, lambda x: floats.hidden(to_sympy(x)), bra, ket)
    return floats.put_in(formula.replace(sympy.exp, lambda x: sympy.exp(sympy.expand_mul(x))))


def _overlap(math: Any, i: Any, of: Callable[[Any], Any], bra: Peak, ket: Peak) -> Any:
    (w1, s1, t1), (w2, s2, t2) = (map(of, peak[1:4]) for peak in (bra, ket))
    lag = t2 - t1
    if bra.is_gaussian:
        spread = s1**2 + s2**2
        mean = w1 + (w2 - w1) * s1**2 / spread
        decay = (w2 - w1) ** 2 / (4 * spread) + (s1 * s2 * lag) ** 2 / spread
        return math.sqrt(2 * s1 * s2 / spread) * math.exp(-decay) * math.exp(i * mean * lag)
    # In time each packet is a decaying exponential, and they overlap from the later start.
    head1, head2 = (abs(lag) + lag) / 2, (abs(lag) - lag) / 2
    decay, turn = (s1 * head1 + s2 * head2) / 2, w1 * lag - (w2 - w1) * head2
    height = s1 if s1 == s2 else math.sqrt(s1 * s2)
    return height / ((s1 + s2) / 2 + i * (w2 - w1)) * math.exp(-decay) * math.exp(i * turn)


def _ends(m: Arithmetic, limits: Range) -> tuple[Any, Any]:
    start, end = (None if side is None else m.of(side) for side in limits)
    return start, end


def _share(m: Arithmetic, steepness: Any, center: Any, start: Any, end: Any) -> Any:
    """The part of the integral of `exp(-steepness^2 (x - center)^2)` between two ends."""
    return m.erf_between(*(None if x is None else steepness * (x - center) for x in (start, end)))


def _gaussians_in_window(m: Arithmetic, bra: Peak, ket: Peak, window: Range) -> Any:
    (w1, s1, t1), (w2, s2, t2) = (map(m.of, peak[1:4]) for peak in (bra, ket))
    spread = s1**2 + s2**2
    center = t1 + (s2**2 * (t2 - t1) + m.i * (w1 - w2) / 2) / spread
    share = _share(m, m.math.sqrt(spread), center, *_ends(m, window))
    return _overlap(m.math, m.i, m.of, bra, ket) * share


def _gaussians_in_band(m: Arithmetic, bra: Peak, ket: Peak, band: Range) -> Any:
    (w1, s1, t1), (w2, s2, t2) = (map(m.of, peak[1:4]) for peak in (bra, ket))
    spread = s1**2 + s2**2
    center = w1 + s1**2 * (w2 - w1 + 2 * m.i * s2**2 * (t2 - t1)) / spread
    share = _share(m, m.math.sqrt(spread) / (2 * s1 * s2), center, *_ends(m, band))
    return _overlap(m.math, m.i, m.of, bra, ket) * share


def _lorentzians_in_band(m: Arithmetic, bra: Peak, ket: Peak, band: Range) -> Any:
    (w1, g1), (w2, g2) = (map(m.of, peak[1:3]) for peak in (bra, ket))

    def primitive(w: Any, side: int) -> Any:
        if w is None:
            return side * m.math.pi
        x1, x2 = 2 * (w - w1), 2 * (w - w2)
        angle = m.math.atan(x1 / g1) + m.math.atan(x2 / g2)
        return angle - m.i / 2 * m.math.log((g1**2 + x1**2) / (g2**2 + x2**2))

    start, end = _ends(m, band)
    share = (primitive(end, 1) - primitive(start, -1)) / (2 * m.math.pi)
    return _overlap(m.math, m.i, m.of, bra, ket) * share


def _unlike_in_window(m: Arithmetic, bra: Peak, ket: Peak, window: Range) -> Any:
    """A Gaussian and a Lorentzian. To swap them is to conjugate."""
    i, peaks = (m.i, (bra, ket)) if bra.is_gaussian else (-m.i, (ket, bra))
    (w1, s, t1), (w2, g, t2) = (map(m.of, peak[1:4]) for peak in peaks)
    start, end = _ends(m, window)
    start = t2 if start is None else m.later(start, t2)
    end = None if end is None else m.later(start, end)
    if start == end:
        return 0
    rate = g / 2 + i * (w2 - w1)
    exponent = (rate / (2 * s)) ** 2 + (g / 2 + i * w2) * (t2 - t1)
    height = m.math.sqrt(m.math.sqrt(2 * m.math.pi) * g / s) * m.math.exp(exponent)
    return height * _share(m, s, t1 - rate / (2 * s**2), start, end)
