"""Weights of a job that are too small for a float, which warn only if an answer rests on them."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import qualg
from qualg.scalars import Scalar, Variable
from qualg_povm._apparatus import arguments
from qualg_povm._results.numbers import Numbers, count_points
from qualg_povm._results.quadratures import is_lost
from qualg_povm._results.stand_ins import StandIns
from qualg_povm._results.translation import Job
from qualg_povm._types import Values

Pose = Callable[[StandIns, bool], Job]

_FAINT, _STEP = 1e-313, 1e-3


def solved(solve: Callable[[Pose, Values], Numbers], pose: Pose, values: Values) -> Numbers:
    """The answers. If weights underflow, the job is done again with larger ones in their place."""
    with arguments.noting_underflow() as underflows:
        numbers = solve(pose, values)
    if not underflows:
        return numbers
    more, random = dict(values), np.random.default_rng(0)

    def lifted(stand_ins: StandIns, is_exact: bool) -> Job:
        job = pose(stand_ins, is_exact)
        known = {**values, **stand_ins.numbers(values)}

        @cache
        def lift(weight: Any) -> Any:
            with arguments.noting_underflow() as own:
                number = qualg.evaluate(weight, known) if isinstance(weight, Scalar) else 1
            if not own:
                return weight
            is_faint = np.broadcast_to(abs(number) < _FAINT, count_points(values))
            step = Variable(f"lift {len(more)}")
            more[step] = is_faint * _STEP * random.uniform(1, 2)
            return weight + step

        return job._replace(weights=list(map(lift, job.weights)))

    with arguments.noting_underflow():
        moved = solve(lifted, more)
    if is_lost(numbers, moved, math.ulp(0) / _STEP):
        message = f"a result rests on a quantity that underflows: {underflows[0].message}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return numbers
