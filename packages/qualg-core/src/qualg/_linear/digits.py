"""Doing an operation on float amplitudes again, with all digits, if its sums cancel."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from qualg._linear.combination import Combination
from qualg._scalars.numbers import cancellations
from qualg._scalars.rounding import INEXACT, ROUNDED, remembered, settled
from qualg._scalars.scalar import Scalar, Value

_Operation = TypeVar("_Operation", bound=Callable[..., Any])


def keeping_digits(position: int) -> Callable[[_Operation], _Operation]:
    """Decorate an operation that is linear in the amplitudes of the argument at this position."""

    def decorate(operation: _Operation) -> _Operation:
        @functools.wraps(operation)
        def careful(*arguments: Any, **options: Any) -> Any:
            noted: list[complex] = []
            token = cancellations.set(noted)
            try:
                result = operation(*arguments, **options)
                if isinstance(result, Combination):
                    len(result)  # a sum is done on first use
            finally:
                cancellations.reset(token)
            if not noted or not isinstance(operand := arguments[position], Combination):
                return result
            # Products with numbers that remember their digits remember theirs too.
            precise = operand._map_amplitudes(_remembering)
            again = operation(*arguments[:position], precise, *arguments[position + 1 :], **options)
            if not isinstance(result, Combination):
                return _mended(result, again)
            rows = ((k, _mended(old, again._terms.get(k, 0))) for k, old in result._terms.items())
            return result._of(rows, result._sample)

        return cast(_Operation, careful)

    return decorate


def _remembering(amplitude: Value) -> Value:
    return amplitude if isinstance(amplitude, Scalar) else remembered(amplitude)


def _mended(rough: Any, precise: Any) -> Any:
    if type(rough) not in INEXACT or type(rough) in ROUNDED:
        return rough
    return settled(precise) if type(precise) in ROUNDED else precise
