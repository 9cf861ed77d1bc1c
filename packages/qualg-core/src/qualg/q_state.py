"""The paper's import path for qubits and qudits."""

from typing import TYPE_CHECKING

from qualg._plugins.companions import forward

if TYPE_CHECKING:
    from qualg_qudit import BaseQubitState, BaseQuditState
else:
    _package = forward(__name__, "qudit")
    BaseQubitState, BaseQuditState = _package.BaseQubitState, _package.BaseQuditState

__all__ = ["BaseQubitState", "BaseQuditState"]
