"""What this package registers with QuAlg: its base states, its shapes and its integrals."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qualg import BaseOperator, BaseState
from qualg.plugins import IntegrationRule, hookimpl
from qualg.scalars import (
    DeltaFunction,
    InnerProductFunction,
    ProductOfScalars,
    Scalar,
    SingleVarFunctionScalar,
)
from qualg_fock._light.integral_form import BaseFockState
from qualg_fock._light.ladder import FockOp, FockOpProduct, PacketOperator
from qualg_fock._light.optics import Interferometer
from qualg_fock._light.packet_form import BasePacketState
from qualg_fock._light.projectors import NumberOperator, NumberProjector
from qualg_fock._packets import integrals
from qualg_fock._packets.shapes import Gaussian, Lorentzian, Mixture, Spectrum


def _sift(factors: tuple[Scalar, ...], variable: str) -> Any:
    """The integral of `D[w-v] f(w)` over `w` is `f(v)`."""
    for place, factor in enumerate(factors):
        if isinstance(factor, DeltaFunction):
            (other,) = set(factor.variables) - {variable}
            return ProductOfScalars(factors[:place] + factors[place + 1 :]).replace_var(
                variable, other
            )
    return None


def _overlap(factors: tuple[Scalar, ...], variable: str) -> Any:
    """The integral of `conj(f(w)) g(w)` is `<f|g>`."""
    names = {
        f.is_conjugated: f.func_name for f in factors if isinstance(f, SingleVarFunctionScalar)
    }
    if len(factors) == len(names) == 2:
        return InnerProductFunction(names[True], names[False])
    return None


@hookimpl
def qualg_base_states() -> dict[str, type[BaseState]]:
    """Name the two forms."""
    return {"fock": BaseFockState, "fock.packets": BasePacketState}


@hookimpl
def qualg_base_operators() -> dict[str, type[BaseOperator]]:
    """Name the operators on light."""
    return {
        "fock.ladder": FockOp,
        "fock.ladder_product": FockOpProduct,
        "fock.packet_ladder": PacketOperator,
        "fock.number": NumberOperator,
        "fock.projector": NumberProjector,
        "fock.optics": Interferometer,
    }


@hookimpl
def qualg_integration_rules() -> list[IntegrationRule]:
    """Sifting goes first, so that other rules see no deltas."""
    return [IntegrationRule("fock.delta", _sift, 100), IntegrationRule("fock.overlap", _overlap)]


@hookimpl
def qualg_saved_types() -> dict[str, type]:
    """Name the shapes."""
    return {
        "fock.gaussian": Gaussian,
        "fock.lorentzian": Lorentzian,
        "fock.mixture": Mixture,
        "fock.spectrum": Spectrum,
    }


@hookimpl
def qualg_function_integrals() -> list[Callable[..., Any]]:
    """Integrate callables and SymPy functions that have no shape beside them."""
    return [integrals.of_product]
