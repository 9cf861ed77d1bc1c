"""Qubits and qudits: base states, kets, gates, and conversion from matrices."""

from qualg_qudit import gates
from qualg_qudit._base import BaseQubitState, BaseQuditState
from qualg_qudit._construction import from_matrix, from_qutip, from_vector, ket

__all__ = [
    "BaseQubitState",
    "BaseQuditState",
    "from_matrix",
    "from_qutip",
    "from_vector",
    "gates",
    "ket",
]
