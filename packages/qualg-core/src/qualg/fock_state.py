"""The paper's import path for Fock states."""

from typing import TYPE_CHECKING

from qualg._plugins.companions import forward

if TYPE_CHECKING:
    from qualg_fock import BaseFockState, FockOp, FockOpProduct
else:
    _package = forward(__name__, "fock")
    BaseFockState = _package.BaseFockState
    FockOp, FockOpProduct = _package.FockOp, _package.FockOpProduct

__all__ = ["BaseFockState", "FockOp", "FockOpProduct"]
