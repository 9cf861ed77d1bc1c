"""What this package registers with QuAlg."""

from qualg import BaseState
from qualg.plugins import hookimpl
from qualg_qudit._base import BaseQubitState, BaseQuditState


@hookimpl
def qualg_base_states() -> dict[str, type[BaseState]]:
    """Name the base states."""
    return {"qudit": BaseQuditState, "qudit.qubit": BaseQubitState}
