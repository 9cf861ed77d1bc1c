"""Effective POVMs of photonic interference measurements with real detectors."""

from qualg_povm._apparatus.circuit import Circuit
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.interferometers import (
    beam_splitter,
    bell_analyzer,
    bell_outcome,
    fourier_splitter,
)
from qualg_povm._cli.matrices.reading import read_matrix
from qualg_povm._results.herald import Heralded, HeraldedArrays
from qualg_povm._results.povm import POVM, effective_povm

__all__ = [
    "POVM",
    "Circuit",
    "Detector",
    "Heralded",
    "HeraldedArrays",
    "beam_splitter",
    "bell_analyzer",
    "bell_outcome",
    "effective_povm",
    "fourier_splitter",
    "read_matrix",
]
