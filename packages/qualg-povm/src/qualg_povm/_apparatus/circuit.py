"""An interferometer, built part by part."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, final

import numpy as np

import qualg
from qualg.scalars import Value, as_scalar
from qualg_povm._apparatus import perceval_import
from qualg_povm._apparatus.arguments import as_list, check_names, matrix, symbols, whole_number
from qualg_povm._apparatus.parts import HALF, Part, Rows, is_numeric, multiply
from qualg_povm._export import diagram, diagram_figure
from qualg_povm._types import Array, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_MODES = 10_000  # the transfer matrix of so many takes a gigabyte
_SLIGHT = 1e-4


@final
class Circuit:
    """Linear optics on a number of modes. Each method that adds a part returns a longer circuit.

    A circuit serves wherever a transfer matrix does, and `print` draws it. Parameters may be
    floats, exact numbers or symbols. Circuits are equal if they have equal parts in one order.
    """

    __slots__ = ("_modes", "_parts", "_product")

    def __init__(self, modes: int) -> None:
        self._modes = whole_number("modes", modes, 1)
        if self._modes > _MAX_MODES:
            raise ValueError(f"modes must be at most {_MAX_MODES}, not {modes}")
        self._parts: tuple[Part, ...] = ()
        self._product: Rows | None = None

    @classmethod
    def from_perceval(cls, circuit: Any) -> Circuit:
        """Return the optics of a Perceval circuit, component, processor or experiment.

        A parameter without a value becomes the real SymPy symbol of its name. Heralded modes are
        modes like the others; sources, detectors and post-selection belong to an `Experiment`.
        """
        return _assembled(*perceval_import.convert(circuit))

    @property
    def modes(self) -> int:
        """The number of modes."""
        return self._modes

    @property
    def transfer(self) -> Array:
        """`T[output, input]` as a new array, exact unless a parameter is a float."""
        numeric = is_numeric(self._parts)
        transfer = np.zeros((self._modes, self._modes), complex if numeric else object)
        for output, row in enumerate(self._rows()):
            for column, entry in row.items():
                transfer[output, column] = entry
        return transfer.real.copy() if numeric and not transfer.imag.any() else transfer

    def splitter(self, a: int, b: int, transmission: Any = HALF, phase: Any = 0) -> Circuit:
        """Add `beam_splitter(transmission, phase)` on the modes `(a, b)`, in that order."""
        modes = self._mode("a", a), self._mode("b", b)
        if a == b:
            raise ValueError(f"a and b must be different modes, but both are {a}")
        return self._then([Part.checked("splitter", modes, (transmission, phase))])

    def phase(self, mode: int, angle: Any) -> Circuit:
        """Multiply a mode's amplitude by `exp(i angle)`. Of a symbol, the real part counts."""
        return self._then([Part.checked("phase", (self._mode("mode", mode),), (angle,))])

    def loss(self, mode: int, transmission: Any) -> Circuit:
        """Multiply a mode's amplitude by `sqrt(transmission)`, the root of the share it keeps."""
        return self._then([Part.checked("loss", (self._mode("mode", mode),), (transmission,))])

    def add(self, matrix_or_circuit: Any, modes: Sequence[int]) -> Circuit:
        """Add a square transfer matrix or a circuit, whose mode `k` is `modes[k]` here."""
        places = self._distinct_modes(modes)
        if isinstance(matrix_or_circuit, Circuit):
            _check_size(matrix_or_circuit.modes, places)
            return self._then(
                part._replace(modes=tuple(places[mode] for mode in part.modes))
                for part in matrix_or_circuit._parts
            )
        rows = matrix("matrix_or_circuit", matrix_or_circuit)
        if len(rows) != len(rows[0]):
            raise ValueError(
                f"matrix_or_circuit must be square, not {len(rows)} x {len(rows[0])}; "
                "fill it up with zeros for the ports that it lacks"
            )
        _check_size(len(rows), places)
        try:
            return self._then([Part.checked("matrix", places, [e for row in rows for e in row])])
        except ValueError as error:
            raise ValueError(f"matrix_or_circuit: {error}") from None

    def subs(self, values: Values) -> Circuit:
        """Return the circuit with symbols replaced, as by `qualg.subs`."""
        check_names(values, qualg.free_symbols(self), required={})
        return self._map_scalars_(lambda value: qualg.subs(value, values))

    def tolist(self) -> list[list[Value]]:
        """Return the rows of `transfer`."""
        return list(self.transfer.tolist())

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the circuit with Matplotlib, and return the figure."""
        return diagram_figure.figure(self._diagram(), ax)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.transfer, dtype)

    def __matmul__(self, other: Any) -> Any:
        return self.transfer @ other

    def __rmatmul__(self, other: Any) -> Any:
        return other @ self.transfer

    def __mul__(self, factor: Any) -> Any:
        return self.transfer * as_scalar(factor)

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Circuit):
            return NotImplemented
        return (self._modes, self._parts) == (other._modes, other._parts)

    def __hash__(self) -> int:
        return hash((self._modes, self._parts))

    def __reduce__(self) -> tuple[Any, ...]:
        return _assembled, (self._modes, self._parts)

    def __str__(self) -> str:
        return diagram.text(self._diagram())

    def __repr__(self) -> str:
        modes, parts = self._modes, len(self._parts)
        return f"<Circuit of {modes} mode{'s' * (modes != 1)} and {parts} part{'s' * (parts != 1)}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _rows(self) -> Rows:
        """For each output, its non-zero entries by input. They are shared, so leave them be."""
        if self._product is None:
            self._product = multiply(self._modes, self._parts)
        return self._product

    def _with_slight_losses_kept(self) -> Circuit:
        """Those go to extra modes, since `1 - abs(amplitude)^2` would lose their digits."""
        parts, extra = list(self._parts), self._modes
        for place, (kind, modes, (share, *_)) in enumerate(parts):
            if kind == "loss" and isinstance(share, float) and 0 < 1 - share < _SLIGHT:
                parts[place], extra = Part("splitter", (*modes, extra), (share, 0)), extra + 1
        return self if extra == self._modes else _assembled(extra, parts)

    def _diagram(self) -> diagram.Diagram:
        return diagram.Diagram(self._modes, tuple(map(_drawn, self._parts)))

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Circuit:
        def mapped(part: Part) -> Part:
            images = list(map(function, part.parameters))
            unchanged = all(new is old for new, old in zip(images, part.parameters, strict=True))
            return part if unchanged else Part.checked(part.kind, part.modes, images)

        return _assembled(self._modes, map(mapped, self._parts))

    def _to_data_(self) -> dict[str, Any]:
        parts = [[kind, list(modes), list(parameters)] for kind, modes, parameters in self._parts]
        return {"modes": self._modes, "parts": parts}

    @classmethod
    def _from_data_(cls, data: Any) -> Circuit:
        empty = cls(data["modes"])
        return empty._then(
            Part.checked(kind, empty._distinct_modes(modes), parameters)
            for kind, modes, parameters in data["parts"]
        )

    def _then(self, parts: Iterable[Part]) -> Circuit:
        return _assembled(self._modes, self._parts + tuple(parts))

    def _mode(self, name: str, given: Any) -> int:
        mode = whole_number(name, given, 0)
        if mode >= self._modes:
            raise ValueError(f"{name} must be one of the modes 0 to {self._modes - 1}, not {mode}")
        return mode

    def _distinct_modes(self, given: Any) -> tuple[int, ...]:
        items = as_list(given)
        if not items:
            raise TypeError(f"modes must list a mode for each port of the part, not {given!r}")
        modes = tuple(self._mode(f"modes[{k}]", mode) for k, mode in enumerate(items))
        if len(set(modes)) < len(modes):
            raise ValueError(f"modes must all be different, not {modes}")
        return modes


def _assembled(modes: int, parts: Iterable[Part]) -> Circuit:
    circuit = Circuit(modes)
    circuit._parts = tuple(parts)
    return circuit


def _check_size(ports: int, modes: tuple[int, ...]) -> None:
    if ports != len(modes):
        raise ValueError(f"modes has {len(modes)} entries, {modes}, for a part with {ports} ports")


def _drawn(part: Part) -> diagram.Part:
    kind, modes, parameters = part
    match kind:
        case "splitter":
            share, phase = parameters
            settings = [_setting("T", share)] * (share != HALF)
            settings += [_setting("φ", phase)] * bool(phase)
            return diagram.Part(kind, modes, ", ".join(settings))
        case "loss":
            return diagram.Part(kind, modes, _setting("T", parameters[0]))
        case "phase":
            return diagram.Part(kind, modes, _setting("φ", parameters[0]))
        case "matrix":
            return _drawn_matrix(part)
    return diagram.Part("splitter", modes, f"{kind}({_shown(parameters[0])})")


def _drawn_matrix(part: Part) -> diagram.Part:
    entries = [(d, j, e) for d, row in enumerate(part.block()) for j, e in enumerate(row) if e]
    routes = {part.modes[j]: part.modes[d] for d, j, entry in entries if entry == 1}
    if len(entries) == len(set(routes.values())) == len(routes) == len(part.modes):
        moved = {start: end for start, end in routes.items() if start != end}
        if moved:
            return diagram.Part("permutation", tuple(moved), "", tuple(moved.values()))
    names = ", ".join(symbols(part.parameters))
    return diagram.Part("matrix", part.modes, diagram.typeset(f"U({names})") if names else "U")


def _setting(name: str, value: Value) -> str:
    shown = _shown(value)
    return shown if shown == name else f"{name}={shown}"


def _shown(value: Value) -> str:
    if isinstance(value, float):
        # Rounding must not make a small loss look like none.
        return f"{value:.4g}" if f"{value:.4g}" != "1" else f"{value:.12g}"
    return diagram.typeset(qualg.pretty(value))
