"""One problem, ready to be solved for many weights, here or on another process."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from qualg_povm._engine.coefficients import gaussian, kernels
from qualg_povm._engine.coefficients.plan import Plan
from qualg_povm._engine.coefficients.problem import WHOLE, Problem, Share, add_to

_SHARES = 8


class Solver:
    def __init__(self, problem: Problem, limit: float, bytes_per_pair: int) -> None:
        self.problem, self.limit, self._bytes_per_pair = problem, limit, bytes_per_pair

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.problem, self.limit, self._bytes_per_pair)

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.problem, self.limit, self._bytes_per_pair)

    @property
    def is_dense(self) -> bool:
        return self.problem.moments is None and bool(self.plan.stages) and self.plan.is_dense

    def sums(
        self, weights: Sequence[Any], bytes_each: float, share: Share = WHOLE
    ) -> tuple[dict[int, Any], dict[int, Any]]:
        """The results for numbers or arrays of them, and the sizes of any closed forms' terms."""
        if self.problem.moments is None:
            paths = kernels.with_dicts(self.plan, weights, lambda _: bytes_each, share)
            return self.problem.collect(paths.items(), weights), {}
        sums: dict[int, Any] = {}
        sizes: dict[int, Any] = {}
        for part in gaussian.contributions(self.problem, weights, self.limit, bytes_each, share):
            factor = np.exp(part.exponent) / np.sqrt(part.radicand)
            for key, value in part.values.items():
                add_to(sums, key, term := value * factor)
                add_to(sizes, key, abs(term))
        return sums, sizes


def shares(executor: object) -> list[Share]:
    """The parts in which to do one job."""
    return [WHOLE] if executor is None else [(k, _SHARES) for k in range(_SHARES)]
