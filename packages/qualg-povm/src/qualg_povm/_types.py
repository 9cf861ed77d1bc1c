"""The plain data that the layers hand to each other."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from qualg.scalars import Value

Array = NDArray[Any]
Counts = tuple[int, ...]
"""Photon numbers of the inputs, or counts of the detectors."""
Matrix = tuple[tuple[Value, ...], ...]
Entries = dict[tuple[Counts, Counts], Value]
"""The non-zero entries of a matrix, by the photon numbers of their row and column."""
Values = Mapping[Any, Any]
"""Numbers or arrays for symbols, and shapes for packet names."""
