"""A circuit as a Matplotlib figure, with the signs of the text drawing.

Lengths are in units of the distance between two wires, and `y` grows downwards.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from qualg_povm._export.diagram import Diagram, Part, captions, columns, folded, is_run, open_ends
from qualg_povm._export.extras import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INCHES = 0.36  # between two wires
_LARGEST_INCHES = 50
_FONT_POINTS = 9
_LETTER = 0.22
_PANEL_WIDTH = 32
_INK = "#30343b"
_COLORS = {
    "splitter": "#1f6fb2",
    "phase": "#fbe3b0",
    "loss": "#dcdcdc",
    "matrix": "#d5e6f5",
    "source": "#d1495b",
    "detector": _INK,
    "qubit": "#2a9d6f",
}


def figure(diagram: Diagram, ax: Axes | None = None) -> Figure:
    """Draw on `ax`, or on a new figure of the size that the diagram needs."""
    sketch = _Sketch(diagram)
    width, height = sketch.right - sketch.left, sketch.bottom + 1
    if ax is None:
        inches = min(_INCHES, _LARGEST_INCHES / max(width, height))
        pyplot = import_extra("matplotlib.pyplot", extra="plot")
        ax = pyplot.figure(figsize=(width * inches, height * inches)).add_axes((0, 0, 1, 1))
    ax.set(xlim=(sketch.left, sketch.right), ylim=(sketch.bottom, -1), aspect="equal")
    ax.set_axis_off()
    drawn: Any = ax.figure
    unit = min(ax.bbox.width / width, ax.bbox.height / height) / drawn.dpi
    sketch.paint(ax, unit / _INCHES)
    whole: Figure = drawn.figure
    return whole


def _width(part: Part) -> float:
    if part.kind == "permutation":
        return 1.4 + 0.2 * min(part.span[1] - part.span[0], 8)
    margin = 1.5 if part.is_box else 0.7
    return margin + _LETTER * len(part.label)


class _Sketch:
    """The lines, shapes and words of a diagram, gathered so that each kind is painted at once."""

    def __init__(self, diagram: Diagram) -> None:
        self._wires: list[Any] = []
        self._links: list[Any] = []
        self._shapes: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self._words: list[tuple[float, float, str, str, float]] = []
        self._diagram = diagram
        self._number_width = _LETTER * len(str(diagram.modes - 1))
        self.left = self.right = 0.0

        arranged = columns(diagram)
        widths = [max(map(_width, column)) for column in arranged]
        # A very long circuit fills a square rather than a ribbon.
        room = max(_PANEL_WIDTH, math.sqrt(sum(widths) * (diagram.modes + 1)))
        panels = list(folded(widths, room))
        for number, panel in enumerate(panels):
            top = number * (diagram.modes + 1)
            self._panel(
                [(arranged[k], widths[k]) for k in panel], top, not number, panel is panels[-1]
            )
        self.bottom = len(panels) * (diagram.modes + 1) - 1

    def paint(self, ax: Axes, scale: float) -> None:
        collections = import_extra("matplotlib.collections", extra="plot")
        for lines, color, width in (self._wires, _INK, 1), (self._links, _COLORS["splitter"], 1.8):
            style = {"colors": color, "linewidths": width * scale, "capstyle": "round"}
            ax.add_collection(collections.LineCollection(lines, zorder=2, **style))
        for (face, edge), outlines in self._shapes.items():
            # Boxes lie under the wires, so that a wire that only passes one stays whole.
            order = 1 if face == _COLORS["matrix"] else 3
            style = {"facecolors": face, "edgecolors": edge, "linewidths": scale, "zorder": order}
            ax.add_collection(collections.PolyCollection(outlines, **style))
        for x, y, word, align, size in self._words:
            points = _FONT_POINTS * size * scale
            ax.text(x, y, word, ha=align, va="center", size=points, parse_math=False, zorder=4)

    def _panel(
        self, strips: list[tuple[list[Part], float]], top: int, first: bool, last: bool
    ) -> None:
        inputs, outputs = open_ends(self._diagram)
        starts = dict.fromkeys(inputs, 0.0)  # where each wire's present stretch began
        x = 0.4
        for column, width in strips:
            for part in column:
                begin, end = self._part(part, x, top)
                for mode in part.modes:
                    self._wires.append([(starts.pop(mode), top + mode), (begin, top + mode)])
                starts |= dict.fromkeys(part.leaving, end)
            x += width
        x += 0.4
        self._wires += [[(start, top + mode), (x, top + mode)] for mode, start in starts.items()]
        sources, sinks = captions(self._diagram.inputs), captions(self._diagram.outputs)
        for mode in inputs:
            self._end(0, top, mode, -1, sources.get(mode) if first else ("", "…"))
        for modes in filter(is_run, self._diagram.inputs if first else ()):
            self._bracket(modes[0], modes[-1], self._diagram.inputs[modes][1])
        for mode in outputs:
            self._end(x, top, mode, 1, sinks.get(mode) if last else ("", "…"))

    def _bracket(self, upper: int, lower: int, label: str) -> None:
        """Join the inputs of one source."""
        x = -0.9 - self._number_width
        self._wires.append([(x + 0.15, upper), (x, upper), (x, lower), (x + 0.15, lower)])
        self._write(x - 0.15, (upper + lower) / 2, label, "right")
        self.left = min(self.left, x - 0.35 - _LETTER * len(label))

    def _part(self, part: Part, x: float, top: int) -> tuple[float, float]:
        """Add a part whose room begins at `x`. Return where wires enter it and leave it."""
        begin, end = x + 0.15, x + _width(part) - 0.15
        upper, lower = (top + mode for mode in part.span)
        if part.kind == "splitter":
            x += 0.35
            self._links.append([(x, upper), (x, lower)])
            for mode, face in zip(part.modes, (_COLORS["splitter"], "white"), strict=True):
                self._shapes[face, _COLORS["splitter"]].append(_arc(x, top + mode, 0.14, 1))
            self._write(x + 0.15, upper + 0.5, part.label, "left")
            return x, x
        if part.kind == "permutation":
            steps = np.linspace(0, 1, 24)
            for start, stop in zip(part.modes, part.exits, strict=True):
                heights = top + start + (stop - start) * (1 - np.cos(np.pi * steps)) / 2
                self._wires.append(np.column_stack([begin + (end - begin) * steps, heights]))
            return begin, end
        above, below = upper - 0.33, lower + 0.33
        corners = [(begin, above), (end, above), (end, below), (begin, below)]
        self._shapes[_COLORS[part.kind], _INK].append(corners)
        middle = (upper + lower - 1) // 2 + 0.5 if part.is_box else upper
        self._write((begin + end) / 2, middle, part.label, "center")
        if part.is_box:
            for ports, place, align in (
                (part.modes, begin + 0.08, "left"),
                (part.leaving, end - 0.08, "right"),
            ):
                for port, mode in enumerate(ports):
                    self._write(place, top + mode, str(port), align, 0.75)
        return begin, end

    def _end(self, x: float, top: int, mode: int, side: int, end: tuple[str, str] | None) -> None:
        """Add a wire's number, and beyond it what stands there. `side` is -1 on the left."""
        y, align = top + mode, "left" if side > 0 else "right"
        self._write(x + 0.12 * side, y, str(mode), align, 0.85)
        x += side * (0.3 + self._number_width)
        kind, caption = end or ("", "")
        if kind:
            middle = x + 0.22 * side
            outlines = {
                "source": _arc(middle, y, 0.24, 1, corners=3),
                "detector": _arc(middle - 0.14, y, 0.3, 0.5),
                "qubit": _arc(middle, y, 0.22, 1, corners=4),
            }
            self._shapes[_COLORS[kind], _COLORS[kind]].append(outlines[kind])
            x += 0.6 * side
        self._write(x, y, caption, align)
        x += side * (_LETTER * len(caption) + 0.2)
        self.left, self.right = min(self.left, x), max(self.right, x)

    def _write(self, x: float, y: float, word: str, align: str, size: float = 1) -> None:
        if word:
            self._words.append((x, y, word, align, size))


def _arc(x: float, y: float, radius: float, turns: float, corners: int = 24) -> Any:
    """Points on a circle, on a stretch of it whose middle faces right."""
    angles = 2 * np.pi * turns * (np.arange(corners + 1) - corners // 2) / corners
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)])
