"""Effective POVMs of photonic interference measurements with real detectors."""

from qualg_povm._detector import Detector
from qualg_povm._herald import Heralded, HeraldedArrays
from qualg_povm._interferometers import beam_splitter, bell_analyzer, bell_outcome, fourier_splitter
from qualg_povm._povm import POVM, effective_povm

__all__ = [
    "POVM",
    "Detector",
    "Heralded",
    "HeraldedArrays",
    "beam_splitter",
    "bell_analyzer",
    "bell_outcome",
    "effective_povm",
    "fourier_splitter",
]
