"""Perceval's components as parts of a circuit."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from typing import Any

from qualg.scalars import Value, as_scalar
from qualg_povm._apparatus.parts import Part


def convert(given: Any) -> tuple[int, list[Part]]:
    """The number of modes and the parts of a Perceval circuit, component or processor."""
    # Whoever holds one of its objects has imported it, so it need not be a dependency.
    perceval: Any = sys.modules.get("perceval")
    optics = getattr(given, "experiment", given)
    if perceval and isinstance(optics, perceval.components.AComponent):
        modes, components = optics.m, [(range(optics.m), optics)]
    elif perceval and hasattr(optics, "circuit_size"):
        modes, components = optics.circuit_size, optics.components
        if optics.noise is not None and optics.noise != perceval.NoiseModel():
            warnings.warn(
                "the noise model is left out: give Experiment its sources, overlaps and noise",
                stacklevel=3,
            )
    else:
        raise TypeError(f"circuit must be a Perceval circuit or processor, not {given!r}")
    return modes, [
        part for places, item in components for part in _parts(perceval, item, tuple(places))
    ]


def _parts(perceval: Any, component: Any, modes: tuple[int, ...]) -> Iterator[Part]:
    def setting(name: str) -> Value:
        return as_scalar(_expression(component.param(name)))

    def phases(*names: str) -> list[Part]:
        angles = zip(modes, map(setting, names), strict=True)
        return [Part.checked("phase", (mode,), [angle]) for mode, angle in angles if angle]

    def refusal(reason: str) -> ValueError:
        name = type(component).__name__
        return ValueError(f"cannot convert Perceval's {name} on the modes {modes}: {reason}")

    kinds = perceval.components
    if isinstance(component, kinds.Circuit):
        for places, inner in component:
            yield from _parts(perceval, inner, tuple(modes[place] for place in places))
    elif getattr(component, "requires_polarization", False):
        raise refusal("it acts on polarization; give each polarization a mode of its own")
    elif isinstance(component, kinds.BS):
        yield from phases("phi_tl", "phi_bl")
        yield Part.checked(component.convention.name, modes, [setting("theta")])
        yield from phases("phi_tr", "phi_br")
    elif isinstance(component, kinds.PS):
        if "max_error" in component.params and setting("max_error"):
            raise refusal("max_error makes it random; use a parameter, and noise in Experiment")
        yield from phases("phi")
    elif isinstance(component, kinds.LC):
        yield Part.checked("loss", modes, [1 - setting("loss")])
    elif isinstance(component, kinds.PERM):
        targets = component.perm_vector
        entries = [int(target == row) for row in range(len(modes)) for target in targets]
        yield Part.checked("matrix", modes, entries)
    elif isinstance(component, kinds.TD):
        raise refusal("it is a time delay; give each time bin a mode of its own")
    elif not isinstance(component, kinds.ACircuit) or not component.defined:
        raise refusal("it has no fixed transfer matrix")
    elif not isinstance(component, kinds.Barrier):
        entries = [z for row in component.compute_unitary().tolist() for z in row]
        yield Part.checked("matrix", modes, entries)


def _expression(parameter: Any) -> Any:
    """A parameter in SymPy, with the values that are set, and real symbols for the rest."""
    import sympy

    # An expression of parameters holds symbols that have only their names in common with them.
    inner = {p.name: _expression(p) for p in getattr(parameter, "parameters", ())}
    expression = parameter.spv
    return expression.xreplace(
        {
            symbol: inner.get(symbol.name, sympy.Symbol(symbol.name, real=True))
            for symbol in expression.free_symbols
            if symbol.name in inner or not symbol.is_real
        }
    )
