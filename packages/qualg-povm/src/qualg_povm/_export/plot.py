"""Pictures, with Matplotlib."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg.scalars import symbol_name
from qualg_povm._export.extras import import_extra
from qualg_povm._export.listing import element_name, photon_label
from qualg_povm._types import Array, Counts, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS = 100
_MAX_TICKS = 16


def _pyplot() -> Any:
    return import_extra("matplotlib.pyplot", extra="plot")


def heat_maps(
    matrices: Mapping[Hashable, Array],
    basis: Sequence[Counts],
    outcomes: Sequence[Hashable],
    letter: str,
) -> Figure:
    """One panel per outcome, and a second for its imaginary part if the matrices are complex."""
    if not 0 < len(outcomes) <= _MAX_PANELS:
        raise ValueError(
            f"a plot holds 1 to {_MAX_PANELS} outcomes, not {len(outcomes)}; choose or group them"
        )
    panels: list[tuple[str, Array]] = []
    for outcome in outcomes:
        name, matrix = element_name(letter, outcome), matrices[outcome]
        if np.iscomplexobj(matrix):
            panels += [(f"Re {name}", matrix.real), (f"Im {name}", matrix.imag)]
        else:
            panels.append((name, matrix))

    columns = min(len(panels), 2 * math.ceil(math.sqrt(len(panels)) * 0.6))
    rows = math.ceil(len(panels) / columns)
    figure: Figure = _pyplot().figure(
        figsize=(2.2 * columns + 1.2, 2.3 * rows + 0.5), layout="constrained"
    )
    ticks = range(0, len(basis), math.ceil(len(basis) / _MAX_TICKS))
    labels = [photon_label(basis[tick]) for tick in ticks]
    largest = max(np.abs(matrix).max() for _, matrix in panels) or 1
    for position, (name, matrix) in enumerate(panels):
        ax = figure.add_subplot(rows, columns, position + 1)
        image = ax.imshow(matrix, cmap="RdBu_r", vmin=-largest, vmax=largest)
        ax.set_title(name, fontsize=10, parse_math=False)
        ax.set_xticks([], [])
        ax.set_yticks([], [])
        if position + columns >= len(panels):
            ax.set_xticks(ticks, labels, fontsize=7, rotation=90)
        if position % columns == 0:
            ax.set_yticks(ticks, labels, fontsize=7)
    figure.supxlabel("photon numbers of the inputs", fontsize=10)
    figure.colorbar(image, ax=figure.axes, shrink=min(0.9, 2 / rows))
    return figure


def _axes(ax: Axes | None) -> Axes:
    return ax or _pyplot().figure(layout="constrained").add_subplot()


def curves(values: Values, probabilities: Mapping[Hashable, Array], ax: Axes | None) -> Axes:
    arrays = {
        symbol_name(key): np.asarray(value)
        for key, value in values.items()
        if isinstance(value, np.ndarray | list | tuple | range) and np.ndim(value)
    }
    if [(array.ndim, np.iscomplexobj(array)) for array in arrays.values()] != [(1, False)]:
        shapes = {name: array.shape for name, array in arrays.items()}
        raise ValueError(f"values must hold one real 1-D array for a curve, not {shapes}")
    ((name, swept),) = arrays.items()
    ax = _axes(ax)
    for outcome, probability in probabilities.items():
        ax.plot(swept, probability, label=str(outcome).replace("$", r"\$"))
    ax.set_xlabel(name, parse_math=False)
    ax.set_ylabel("probability")
    ax.legend(title="outcome")
    return ax


def trade_off(probability: Array, fidelity: Array, ax: Axes | None, style: dict[str, Any]) -> Axes:
    if np.ndim(probability) not in (1, 2):
        raise ValueError(f"a curve needs a 1-D or 2-D sweep, not the shape {np.shape(probability)}")
    ax = _axes(ax)
    ax.plot(probability, fidelity, **style)
    ax.set(xscale="log", xlabel="probability per attempt", ylabel="fidelity")
    return ax
