"""Measurement with Kraus operators or with POVM elements."""

from qualg._measure.outcomes import (
    MeasurementResult,
    check_povm,
    measure,
    outcomes,
    povm_probabilities,
)

__all__ = ["MeasurementResult", "check_povm", "measure", "outcomes", "povm_probabilities"]
