"""The tensor product of operators with actions, which places each on its sites."""

from __future__ import annotations

from typing import Any

from qualg._linear import on_sites, operators, polynomials


def side_by_side(left: Any, right: Any) -> polynomials.Polynomial:
    """`left @ right` for operators, and actions on named modes, which are all one site."""
    if not isinstance(right, polynomials.Polynomial | operators.Operator):
        raise TypeError(f"a tensor product takes two operators, not {right!r}")
    if isinstance(left, operators.Operator):
        # The modes on the right are one more site.
        left, width = _placed(left, 0), _size(left) + 1
    else:
        width = _width(left, is_last=False)
    if isinstance(right, operators.Operator):
        right, width = _placed(right, width), width + _size(right)
    else:
        _width(right, is_last=True)
        if shared := (_sites(left) & _sites(right)) - {None}:
            raise ValueError(
                f"both sides of @ act on the mode {min(shared)!r}: give separate systems different"
                " modes, or multiply with *"
            )
    result: polynomials.Polynomial = left._times(right)
    result._widths = frozenset([width])
    return result


def _sites(action: polynomials.Polynomial) -> set[Any]:
    """The positions and modes of the factors, and None for those that do not tell."""
    listed = (factor.operator._sites_ for factor in action._factors())
    return {site for sites in listed for site in ([None] if sites is None else sites)}


def _width(action: polynomials.Polynomial, is_last: bool) -> int:
    """How many sites an action takes: one for modes alone, or as many as `@` has given it."""
    width, *others = action._widths or [1]
    positions = {site for site in _sites(action) if not isinstance(site, str)}
    fits = not positions if width == 1 else not is_last and positions <= {None, *range(width)}
    if others or not fits:
        raise TypeError(
            "an action on numbered sites knows where it acts, so it takes no place in @: multiply"
            " instead, as in X.on(0) * Z.on(1)"
        )
    return width


def _placed(operator: operators.Operator, start: int) -> Any:
    sites = tuple(range(start, start + _size(operator)))
    return polynomials.as_polynomial(on_sites.placed(operator, sites))


def _size(operator: operators.Operator) -> int:
    if operator._sample is None:
        raise ValueError("an operator that never had a term has no sites to put an action beside")
    return operator._sample[1]._site_count_()
