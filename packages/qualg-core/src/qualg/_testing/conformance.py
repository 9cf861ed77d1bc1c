"""The conformance kit: tests that base states and base operators obey the laws of QuAlg."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from qualg._linear.base import BaseState
from qualg._linear.base_operator import BaseOperator
from qualg._testing.operator_laws import OF_OPERATORS
from qualg._testing.optional import OPTIONAL
from qualg._testing.required import REQUIRED
from qualg._testing.trial import Law, Trial, Violation


class Conformance:
    """Subclass this in a test file, and pytest finds one test for each law that applies.

        class TestSpins(Conformance):
            samples = (Spin(0), Spin(1.2), Spin(Variable("t")))

    `samples` are a few base states, at least two of them in one space. The laws of an optional
    protocol are tested on the samples that claim it. Symbols are compared at a fixed generic
    point; `values` may name numbers for some of them, as in `qualg.evaluate`.

    `operators` may list a few base operators, each of which can act on every sample.
    """

    samples: ClassVar[Sequence[BaseState]]
    operators: ClassVar[Sequence[BaseOperator]] = ()
    values: ClassVar[Mapping[Any, Any]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        samples = getattr(cls, "samples", None)
        if not isinstance(samples, Sequence):
            raise TypeError(f"{cls.__name__}.samples must be a list or a tuple of base states")
        for sample in samples:
            if not isinstance(sample, BaseState):
                raise TypeError(f"{cls.__name__}.samples must hold base states, not {sample!r}")
        if len(samples) < 2:
            raise ValueError(f"{cls.__name__}.samples needs at least two base states")
        if not isinstance(cls.operators, Sequence) or not all(
            isinstance(operator, BaseOperator) for operator in cls.operators
        ):
            raise TypeError(f"{cls.__name__}.operators must be a list or a tuple of base operators")
        for law in (*REQUIRED, *OPTIONAL):
            claimants = list(filter(law.is_claimed, samples))
            cls._add_test(law, Trial(claimants, cls.values) if claimants else None)
        for law in OF_OPERATORS:
            operators = list(filter(law.is_claimed, cls.operators))
            cls._add_test(law, Trial(list(samples), cls.values, operators) if operators else None)

    @classmethod
    def _add_test(cls, law: Law, trial: Trial | None) -> None:
        # None hides the test of a parent class whose samples claimed more.
        test = None if trial is None else _test(law, trial)
        setattr(cls, f"test_{law.name.replace(' ', '_').lower()}", test)


def _test(law: Law, trial: Trial) -> Callable[[Conformance], None]:
    def test(self: Conformance) -> None:
        __tracebackhide__ = True
        broken = f"the law of {law.name} is broken"
        try:
            law.check(trial)
        except Violation as violation:
            raise AssertionError(f"{broken}: {violation}") from None
        except Exception as error:
            raise AssertionError(f"{broken}: {type(error).__name__}: {error}") from error

    return test
