"""The scales of an experiment: quantities near whose zeros its results can change quickly."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import qualg
from qualg.scalars import Scalar, Value, as_exact, as_scalar
from qualg_povm._apparatus import filters
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import Coherent

_STEPS = {"erf", "erfc", "tanh", "cosh", "sech", "atan"}
_SHARP = 2**40  # a jump has no width, so it gets one that is below the accuracy

Scales = tuple[Any, Any, Any]
"""A packet's center, width and delay."""


def of(scheme: Scheme) -> list[Scalar]:
    """Each is in units of the width of the feature at its zero."""
    scalars = [*scheme._parameters, *scheme.packets.scalars(scheme.inputs)]
    inner = (
        g for s in set(scalars) if isinstance(s, Scalar) for g in _arguments(qualg.to_sympy(s))
    )
    found = dict.fromkeys([*_mismatches(scheme), *_fields(scheme), *inner])
    return [gauge for gauge in found if isinstance(gauge, Scalar)]


def blind(scheme: Scheme) -> list[Scalar]:
    """Centers in units of their widths, if they meet a filter whose features cannot be read off."""
    given = (detector.filter for _, detector in scheme.detectors)
    if not any(callable(band) and not filters._is_lambda(band) for band in given):
        return []
    return [center / width for center, width, _ in _scales(scheme) if isinstance(center, Scalar)]


def _scales(scheme: Scheme) -> list[Scales]:
    shapes = [kind for kind in scheme.packets.kinds if hasattr(kind, "_scales_")]
    pure = dict.fromkeys(shape for kind in shapes for _, shape in kind._draws_())
    return [tuple(map(as_exact, shape._scales_())) for shape in pure]


def _mismatches(scheme: Scheme) -> Iterator[Value]:
    """How far packets are from each other, and from the edges of windows and filters."""
    packets = _scales(scheme)
    for (center, width, delay), (other, span, lag) in itertools.combinations(packets, 2):
        yield qualg.expand(center - other) / as_scalar(width + span)
        yield qualg.expand(delay - lag) * (width * span / as_scalar(width + span))
    views = dict.fromkeys(detector._view for _, detector in scheme.detectors if detector._view)
    for (center, width, delay), (band, window) in itertools.product(packets, views):
        yield from (qualg.expand(delay - end) * width for end in _ends(window))
        yield from (qualg.expand(center - end) / as_scalar(width) for end in _ends(band))
        if filters._is_lambda(band):
            yield from _arguments(band.expr, {band.variables[0]: qualg.to_sympy(center)})


def _ends(given: Any) -> list[Any]:
    ends = given if isinstance(given, tuple) else ()
    return [as_exact(end) for end in ends if not filters._is_infinite(end)]


def _fields(scheme: Scheme) -> Iterator[Value]:
    """The amplitude of the lasers at each output, since bright light has narrow dark fringes."""
    lasers = {i: s.amplitude for (i, *_), s in scheme.sources if isinstance(s, Coherent)}
    for row in scheme.rows:
        yield sum(row[i] * amplitude for i, amplitude in lasers.items() if i in row)


def _arguments(expression: Any, values: dict[Any, Any] | None = None) -> Iterator[Value]:
    """Those of the functions in a formula that make peaks or steps, and its denominators."""
    import sympy

    for part in sympy.preorder_traversal(expression):
        name = type(part).__name__
        if name == "exp":
            # What only turns the phase has no peak.
            terms = sympy.Add.make_args(part.args[0])
            argument = sympy.Add(*(term for term in terms if not (term / sympy.I).is_real))
        elif name in _STEPS or (name == "Pow" and part.exp.is_negative):
            argument = part.args[0]
        elif part.is_Relational or name in ("Heaviside", "sign"):
            argument = (part.lhs - part.rhs if part.is_Relational else part.args[0]) * _SHARP
        else:
            continue
        yield as_scalar(argument.xreplace(values or {}))
