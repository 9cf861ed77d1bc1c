"""Photonic experiments with real sources and detectors: their rates, states and POVMs."""

from qualg_povm._apparatus.circuit import Circuit
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.emitter import Emitter
from qualg_povm._apparatus.interferometers import (
    beam_splitter,
    bell_analyzer,
    bell_outcome,
    fourier_splitter,
)
from qualg_povm._apparatus.sources import Coherent, Pairs, Photon, Squeezed, Thermal
from qualg_povm._cli.matrices.reading import read_matrix
from qualg_povm._results.experiment import Experiment
from qualg_povm._results.herald import Heralded, HeraldedArrays
from qualg_povm._results.povm import POVM, effective_povm

__all__ = [
    "POVM",
    "Circuit",
    "Coherent",
    "Detector",
    "Emitter",
    "Experiment",
    "Heralded",
    "HeraldedArrays",
    "Pairs",
    "Photon",
    "Squeezed",
    "Thermal",
    "beam_splitter",
    "bell_analyzer",
    "bell_outcome",
    "effective_povm",
    "fourier_splitter",
    "read_matrix",
]
