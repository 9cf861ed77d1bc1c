"""The tensor product of operators with actions, which places each on its sites."""

from __future__ import annotations

from typing import Any

from qualg._linear import operators, polynomials


def side_by_side(left: Any, right: Any) -> polynomials.Polynomial:
    """`left @ right` for operators, and actions on named modes, which are all one site."""
    if not all(
        isinstance(side, polynomials.Polynomial | operators.Operator) for side in (left, right)
    ):
        raise TypeError(f"a tensor product takes two operators, not {right!r}")
    mine, theirs = _modes(left), _modes(right)
    if isinstance(left, operators.Operator):
        width = _size(left)
    else:
        width = left._width if mine is None else 1
    if width is None or (theirs is None and isinstance(right, polynomials.Polynomial)):
        raise TypeError(
            "an action on numbered sites knows where it acts, so it takes no place in @: multiply"
            " instead, as in X.on(0) * Z.on(1)"
        )
    if isinstance(left, operators.Operator):
        left, width = left.on(*range(width))._as_sum(), width + 1
    modes = theirs or set()
    if isinstance(right, operators.Operator):
        start, width = width, width + _size(right)
        right = right.on(*range(start, width))._as_sum()
    elif shared := {s for f in left._factors() for s in f.operator._sites_ or () if s in modes}:
        raise ValueError(
            f"both sides of @ act on the mode {min(shared)!r}: give separate systems different"
            " modes, or multiply with *"
        )
    result: polynomials.Polynomial = left._times(right)
    result._width = width
    return result


def _modes(obj: Any) -> set[Any] | None:
    """The modes of an action that acts on nothing else."""
    if not isinstance(obj, polynomials.Polynomial) or obj._width not in (None, 1):
        return None
    sites = [factor.operator._sites_ for factor in obj._factors()]
    if None in sites or not all(isinstance(site, str) for some in sites for site in some):
        return None
    return {site for some in sites for site in some}


def _size(operator: operators.Operator) -> int:
    if operator._sample is None:
        raise ValueError("an operator that never had a term has no sites to put an action beside")
    return operator._sample[1]._site_count_()
