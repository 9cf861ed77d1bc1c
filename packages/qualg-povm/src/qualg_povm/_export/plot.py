"""Pictures, with Matplotlib."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import qualg
from qualg.scalars import InnerProductFunction, Variable, symbol_name
from qualg_povm._export.extras import import_extra
from qualg_povm._export.listing import element_name, photon_label
from qualg_povm._types import Array, Counts, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS = 100
_MAX_TICKS = 16
_SHARED_RANGE = 20  # panels share a scale if none is fainter than this share of the brightest
_LINEAR_RANGE = 1e3  # a wider range gets a logarithmic scale
_LEGEND_ROWS = 16
_LEGEND_ENTRIES = 32
_NAMES_PER_ENTRY = 3
_DASHES = ("-", "--", "-.", ":")
_MAX_NUMBERED = 8
# Blue for negative and red for positive, as in the heat maps, and light enough for black text.
_PHASE_COLORS = ("#6fa8dc", "#c39bd3", "#f1948a", "#b5d56a", "#6fa8dc")
_PHASE_LABELS = (r"$-\pi$", r"$-\pi/2$", "$0$", r"$\pi/2$", r"$\pi$")


def _pyplot() -> Any:
    return import_extra("matplotlib.pyplot", extra="plot")


def _colors() -> Any:
    return import_extra("matplotlib.colors", extra="plot")


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def heat_map_bytes(panels: int, dimension: int) -> int:
    """A figure with its axes and canvas, and the copies of each matrix that drawing makes."""
    return (
        10_000_000
        + min(panels, 2 * _MAX_PANELS) * (1_500_000 + 18 * dimension**2)
        + 80 * dimension**2
    )


def curve_bytes(curves: int, points: int) -> int:
    return 12_000_000 + curves * (50_000 + 64 * points)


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
    panels: list[tuple[str, Array, float]] = []
    for outcome in outcomes:
        name, matrix = element_name(letter, outcome), matrices[outcome]
        peak = float(np.abs(matrix).max())
        if np.iscomplexobj(matrix):
            panels += [(f"Re {name}", matrix.real, peak), (f"Im {name}", matrix.imag, peak)]
        else:
            panels.append((name, matrix, peak))
    peaks = [peak for *_, peak in panels if peak] or [1]
    is_shared = max(peaks) <= _SHARED_RANGE * min(peaks)

    columns = min(len(panels), 2 * math.ceil(math.sqrt(len(panels)) * 0.6))
    rows = math.ceil(len(panels) / columns)
    figure: Figure = _pyplot().figure(
        figsize=(2.2 * columns + 1.2, (2.3 if is_shared else 2.55) * rows + 0.6),
        layout="compressed",
    )
    ticks = range(0, len(basis), math.ceil(len(basis) / _MAX_TICKS))
    labels = [photon_label(basis[tick]) for tick in ticks]
    limit = max(peaks) if is_shared else 1
    for position, (name, matrix, peak) in enumerate(panels):
        ax = figure.add_subplot(rows, columns, position + 1)
        title = textwrap.fill(name, 26, max_lines=3)
        if not is_shared:
            title += f"\nlargest entry {peak:.3g}"
            matrix = matrix / (peak or 1)
        image = ax.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit)
        ax.set_title(title, fontsize=10, parse_math=False)
        ax.set_xticks([], [])
        ax.set_yticks([], [])
        if position + columns >= len(panels):
            ax.set_xticks(ticks, labels, fontsize=7, rotation=90)
        if position % columns == 0:
            ax.set_yticks(ticks, labels, fontsize=7)
    figure.supxlabel("photon numbers of the inputs", fontsize=10)
    label = "" if is_shared else "entry / largest entry"
    figure.colorbar(image, ax=figure.axes, shrink=min(0.9, 2 / rows), label=label)
    return figure


def _axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    return ax or _pyplot().figure(figsize=size, layout="compressed").add_subplot()


def _typeset(symbol: Any) -> str:
    """A symbol's name in mathtext, or as it is where mathtext cannot set it."""
    name = symbol_name(symbol)
    if name.startswith("<") and name.endswith(">") and name.count("|") == 1:
        symbol = InnerProductFunction(*name[1:-1].split("|"))
    formula = f"${qualg.latex(Variable(symbol) if isinstance(symbol, str) else symbol)}$"
    try:
        import_extra("matplotlib.mathtext", extra="plot").MathTextParser("path").parse(formula)
    except ValueError:
        return _literal(name)
    return formula


def _is_wide(values: Array) -> bool:
    positive = values[values > 0]
    return bool(positive.size and positive.max() > _LINEAR_RANGE * positive.min())


def _is_geometric(values: Array) -> bool:
    """Whether points are spread over decades, as by `logspace`, and not merely start near 0."""
    return bool(values.min() > 0 and np.median(values) < values.max() / 8)


def curves(
    values: Values,
    probabilities: Mapping[Hashable, Array],
    ax: Axes | None,
    photons: Counts,
) -> Axes:
    """A line for each outcome. Lines that coincide share their style and their legend entry."""
    arrays = {
        key: np.asarray(value)
        for key, value in values.items()
        if isinstance(value, np.ndarray | list | tuple | range) and np.ndim(value)
    }
    if [(array.ndim, np.iscomplexobj(array)) for array in arrays.values()] != [(1, False)]:
        shapes = {symbol_name(key): array.shape for key, array in arrays.items()}
        raise ValueError(f"values must hold one real 1-D array for a curve, not {shapes}")
    ((symbol, swept),) = arrays.items()
    swept = swept.astype(float)

    lines = _coinciding(probabilities)
    named = sorted(range(len(lines)), key=lambda k: -lines[k][1].max())[:_LEGEND_ENTRIES]
    columns = math.ceil(len(named) / _LEGEND_ROWS) or 1
    labels = {k: _legend_entry(lines[k][0]) for k in named}
    width = 0.7 + 0.07 * max(map(len, labels.values()), default=0)
    ax = _axes(ax, (5.8 + columns * width, 4.4))
    styles = itertools.cycle(itertools.product(_DASHES, range(10)))
    handles, entries = map(list, ax.get_legend_handles_labels())
    for k, (outcomes, probability) in enumerate(lines):
        style: dict[str, Any] = {}
        if k not in labels:
            style = {"color": "0.8", "linewidth": 0.7, "zorder": 1}
        elif len(lines) > 10:
            dashes, color = next(styles)
            style = {"linestyle": dashes, "color": f"C{color}"}
        for outcome in outcomes:
            (line,) = ax.plot(swept, probability, label=_literal(str(outcome)), **style)
            style["color"] = line.get_color()
        if k in labels:
            handles.append(line)
            entries.append(labels[k])

    if _is_geometric(swept):
        ax.set_xscale("log")
    if _is_wide(np.array([np.median(probability) for _, probability in lines])) or any(
        _is_wide(probability) and _is_geometric(swept) for _, probability in lines
    ):
        ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel=_typeset(symbol), ylabel="probability")
    ax.set_title(rf"input $|{','.join(map(str, photons))}\rangle$")
    if lines:
        title = "outcome" if len(named) == len(lines) else "likeliest outcomes"
        ax.legend(
            handles,
            entries,
            title=title,
            ncols=columns,
            fontsize=8,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
    return ax


def _coinciding(probabilities: Mapping[Hashable, Array]) -> list[tuple[list[Hashable], Array]]:
    lines: list[tuple[list[Hashable], Array]] = []
    for outcome, curve in probabilities.items():
        middle = len(curve) // 2
        for outcomes, other in lines:
            if math.isclose(curve[middle], other[middle]) and np.allclose(curve, other, 1e-9, 0):
                outcomes.append(outcome)
                break
        else:
            lines.append(([outcome], curve))
    return lines


def _legend_entry(outcomes: list[Hashable]) -> str:
    names = [_literal(str(outcome)) for outcome in outcomes]
    if len(names) > _NAMES_PER_ENTRY:
        names = [names[0], f"{len(names) - 1} more"]
    # Matplotlib leaves out a label that starts with an underscore.
    return " " * names[0].startswith("_") + " = ".join(names)


def trade_off(probability: Array, fidelity: Array, ax: Axes | None, style: dict[str, Any]) -> Axes:
    if np.ndim(probability) not in (1, 2):
        raise ValueError(f"a curve needs a 1-D or 2-D sweep, not the shape {np.shape(probability)}")
    ax = _axes(ax)
    ax.plot(probability, fidelity, **style)
    ax.set(xscale="log", xlabel="probability per attempt", ylabel="fidelity")
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def density_matrix(matrix: Array, dims: Sequence[int], ax: Axes | None = None) -> Axes:
    """Draw each entry as a square: its area is the modulus, and its color the phase.

    A large matrix is cut to the rows with the largest populations.
    """
    matrix, size = np.asarray(matrix, complex), math.prod(dims)
    if matrix.shape != (size, size):
        raise ValueError(
            f"a plot holds one density matrix of {size} x {size}, not the shape {matrix.shape}; "
            "give one number per symbol"
        )
    if not np.isfinite(matrix).all():
        raise ValueError("there is no state to plot: the outcome has probability 0")
    shown = np.arange(size)
    if size > _MAX_TICKS:
        populations = matrix.diagonal().real
        likeliest = np.argsort(-populations, kind="stable")[:_MAX_TICKS]
        shown = np.sort(likeliest[populations[likeliest] > 0])
        matrix = matrix[np.ix_(shown, shown)]

    ax = _axes(ax, (6.6, 5.4))
    rows, columns = matrix.nonzero()
    entries = matrix[rows, columns]
    peak = np.abs(entries).max(initial=0)
    corners = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) * 0.46
    squares = import_extra("matplotlib.collections", extra="plot").PolyCollection(
        np.stack([columns, rows], 1)[:, None]
        + np.sqrt(np.abs(entries) / peak)[:, None, None] * corners,
        array=np.angle(entries),
        cmap=_colors().LinearSegmentedColormap.from_list("phase", _PHASE_COLORS),
        clim=(-np.pi, np.pi),
        linewidths=0,
    )
    ax.add_collection(squares)
    count = len(shown)
    for row, column, entry in zip(rows.tolist(), columns.tolist(), entries, strict=True):
        if count <= _MAX_NUMBERED // 2 or (count <= _MAX_NUMBERED and abs(entry) > peak / 4):
            text = _entry_text(entry)
            ax.text(column, row, text, ha="center", va="center", fontsize=11 - count / 2)

    labels = [photon_label(tuple(map(int, np.unravel_index(row, dims or (1,))))) for row in shown]
    ax.set_yticks(range(count), [rf"$|{label}\rangle$" for label in labels])
    ax.set_xticks(range(count), [rf"$\langle{label}|$" for label in labels])
    ax.tick_params(axis="x", labelrotation=90 * (count * len(dims) > 3 * _MAX_NUMBERED))
    ax.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5), aspect="equal")
    title = f"area: modulus, up to {peak:.3g}"
    if count < size:
        title += f"\n{count} of {size} rows, with a population of {matrix.trace().real:.3g}"
    ax.set_title(title, fontsize=10)
    bar = ax.figure.colorbar(squares, ax=ax, label="phase", shrink=0.8)
    bar.set_ticks(np.linspace(-np.pi, np.pi, 5).tolist(), labels=_PHASE_LABELS)
    return ax


def _entry_text(entry: complex) -> str:
    """Three digits of the parts that show at that precision."""
    real, imaginary = (abs(part) > 1e-3 * abs(entry) for part in (entry.real, entry.imag))
    parts = [f"{entry.real:.3g}"] * int(real)
    parts += [f"{entry.imag:{'+' * int(real)}.3g}i"] * int(imaginary)
    return "\n".join(parts).replace("-", "\N{MINUS SIGN}")
