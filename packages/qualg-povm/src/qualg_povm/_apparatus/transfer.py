"""The transfer matrix of an apparatus, as a user gives it."""

from typing import Any

from qualg.checks import passive
from qualg_povm._apparatus import arguments
from qualg_povm._types import Matrix


def checked_transfer(given: Any) -> Matrix:
    """Rows of scalars without gain. A rounded unitary becomes that unitary."""
    if getattr(given, "ndim", None) == 2:
        return passive(given, "transfer")
    rows = arguments.matrix("transfer", given)
    # NumPy's scalars know their precision, which the parsed rows have forgotten.
    return passive(given if isinstance(given, list | tuple) else rows, "transfer")
