"""Qubits, qudits and registers of both obey the laws of the base-state protocol."""

from qualg import tensor
from qualg.testing import Conformance
from qualg_qudit import BaseQubitState, BaseQuditState


class TestQubits(Conformance):
    samples = (*map(BaseQubitState, ["0", "1", "001", "100", "110"]), BaseQuditState("1", base=2))


class TestQudits(Conformance):
    samples = (
        *(BaseQuditState(digits, base=3) for digits in ["2", "0", "01", "12", "20"]),
        *(BaseQuditState(digits, base=12) for digits in [[11, 0], [1, 10], [0, 11]]),
    )


class TestLongRows(Conformance):
    samples = (BaseQubitState("10" * 35), BaseQubitState("0" * 69 + "1"))


class TestMixedRegisters(Conformance):
    samples = tuple(
        tensor(BaseQubitState(qubits), BaseQuditState(qutrit, base=3), BaseQubitState(last))
        for qubits, qutrit, last in [("01", "2", "0"), ("10", "0", "1"), ("01", "1", "0")]
    )
