"""Qubits and qudits: base states, kets, gates, noise, and measures of entanglement."""

from qualg_qudit import gates
from qualg_qudit._base import BaseQubitState, BaseQuditState
from qualg_qudit._channels import amplitude_damping, dephasing, depolarizing
from qualg_qudit._construction import from_matrix, from_qutip, from_vector, ket
from qualg_qudit._entanglement.measures import concurrence, entropy, negativity

__all__ = [
    "BaseQubitState",
    "BaseQuditState",
    "amplitude_damping",
    "concurrence",
    "dephasing",
    "depolarizing",
    "entropy",
    "from_matrix",
    "from_qutip",
    "from_vector",
    "gates",
    "ket",
    "negativity",
]
