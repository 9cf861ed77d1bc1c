"""Trial values for symbols, at which a claim about formulas can be tested cheaply."""

from collections.abc import Callable, Collection
from typing import Any

from qualg._scalars.evaluation import Evaluator
from qualg._scalars.scalar import Atom, Scalar, Value
from qualg._scalars.symbols import symbols_of


def trial_point(
    values: Collection[Value], shift: float = 0, turned: Callable[[float], complex] = float
) -> dict[str, Any]:
    """Unrelated numbers that suit probabilities, overlaps and what the symbols assume.

    Another `shift` gives another point. `turned` maps the numbers for complex symbols.
    """
    point: dict[str, Any] = {}
    for index, (name, symbol) in enumerate(symbols_of(values).items()):
        assumed = symbol.to_sympy()
        size = 0.1 + 0.2 / (index + 1.37 + shift)
        if assumed.is_integer:
            size = 2 + index + round(shift)
        direction = 1j if assumed.is_imaginary else -1 if assumed.is_nonpositive else 1
        point[name] = size * direction if assumed.is_real or direction != 1 else turned(size)
    return point


def tried(values: Collection[Value], **where: Any) -> list[complex] | None:
    """The values at a `trial_point`, or None if that is out of their range."""
    try:
        return list(map(complex, Evaluator(trial_point(values, **where)).all(values)))
    except (ValueError, ArithmeticError):
        return None


def length(value: Value) -> int:
    """About how many terms a value is written with, as a measure of the work that it makes."""
    if not isinstance(value, Scalar):
        return 1
    sums = (f for _, factors in value._terms.values() for f in factors if not isinstance(f, Atom))
    return len(value._terms) + sum(len(factor._terms) for factor in sums)
