"""A circuit as plain data, its arrangement in columns, and its drawing as text.

Light runs from left to right. A splitter joins its first mode, `●`, to its second, `○`. A box
numbers its ports, and a wire that only passes a part crosses it, `┼`.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

Ends = Mapping[tuple[int, ...], tuple[str, str]]
"""The kind (`"source"`, `"detector"` or `"qubit"`) and the label of what stands at some modes."""

_LINE_WIDTH = 100
_LONGEST_LABEL = 40
_MARKS = {"source": "▷", "detector": "D", "qubit": "◇"}
_GREEK_NAMES = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega
"""
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_LOWERED, _RAISED = (str.maketrans("0123456789", to) for to in ("₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


class Part(NamedTuple):
    """A `"splitter"`, `"phase"`, `"loss"`, `"matrix"` or `"permutation"`.

    Light enters on `modes`, and leaves on them too unless there are `exits`.
    """

    kind: str
    modes: tuple[int, ...]
    label: str = ""
    exits: tuple[int, ...] = ()

    @property
    def leaving(self) -> tuple[int, ...]:
        return self.exits or self.modes

    @property
    def span(self) -> tuple[int, int]:
        return min(self.modes + self.exits), max(self.modes + self.exits)

    @property
    def is_box(self) -> bool:
        return self.kind == "matrix" and self.span[0] < self.span[1]


class Diagram(NamedTuple):
    """What a drawing shows."""

    modes: int
    parts: Sequence[Part]
    inputs: Ends = MappingProxyType({})
    outputs: Ends = MappingProxyType({})


def typeset(formula: str) -> str:
    """A formula of `qualg.pretty` with Greek letters, lowered and raised digits, and root signs."""

    def symbol(match: re.Match[str]) -> str:
        return _GREEK.get(match[1], match[1]) + (match[2] or "").translate(_LOWERED)

    formula = re.sub(r"\b([^\W\d_]+)(?:_?([0-9]+))?(?![^\W_])", symbol, formula)
    formula = re.sub(r"\bsqrt(?:\((\w+)\)$|(?=\())", r"√\1", formula)
    return re.sub(r"\^([0-9]+)(?![\w.])", lambda match: match[1].translate(_RAISED), formula)


def of_matrix(outputs: int, inputs: int) -> Diagram:
    """A bare transfer matrix, as one box."""
    box = Part("matrix", tuple(range(inputs)), "T", tuple(range(outputs)))
    return Diagram(max(outputs, inputs), (box,))


def columns(diagram: Diagram) -> list[list[Part]]:
    """The parts, each in the first column that has room after the earlier parts on its modes."""
    result: list[list[Part]] = []
    taken: list[int] = []  # bits 2m + 1 for the wires m, and the even bits for the gaps
    earliest = [0] * diagram.modes
    for part in diagram.parts:
        top, bottom = part.span
        rows = (1 << 2 * bottom + 2 + part.is_box) - (1 << 2 * top + 1 - part.is_box)
        place = max(earliest[mode] for mode in part.modes + part.exits)
        while place < len(taken) and taken[place] & rows:
            place += 1
        if place == len(taken):
            result.append([])
            taken.append(0)
        result[place].append(part._replace(label=_shortened(part.label)))
        taken[place] |= rows
        for mode in part.modes + part.exits:
            earliest[mode] = place + 1
    return result


def open_ends(diagram: Diagram) -> tuple[set[int], set[int]]:
    """The modes that have an input, and those that have an output: a rectangle lacks some."""
    inputs, outputs = set(range(diagram.modes)), set(range(diagram.modes))
    for part in diagram.parts:
        inputs -= set(part.leaving) - set(part.modes)
        outputs -= set(part.modes) - set(part.leaving)
    return inputs, outputs


def is_run(modes: tuple[int, ...]) -> bool:
    """Whether several modes are adjacent and in order, so that a bracket can join them."""
    return len(modes) > 1 and modes == tuple(range(modes[0], modes[0] + len(modes)))


def captions(ends: Ends) -> dict[int, tuple[str, str]]:
    """The kind and the text at each mode. The text tells what no bracket joins."""
    result = {}
    for modes, (kind, label) in ends.items():
        for place, mode in enumerate(modes):
            caption = _shortened(label)
            if kind == "qubit":
                caption += f" |{place}⟩"
            elif is_run(modes):
                caption = ""
            elif len(modes) > 1:
                caption = f"with {modes[0]}" if place else f"{caption} on {_shortened(str(modes))}"
            result[mode] = kind, caption.strip()
    return result


def folded(widths: Sequence[float], room: float) -> Iterator[range]:
    """The columns of each panel, when a panel has so much room."""
    start, used = 0, 0.0
    for place, width in enumerate(widths):
        if used + width > room and place > start:
            yield range(start, place)
            start, used = place, 0.0
        used += width
    yield range(start, len(widths))


def text(diagram: Diagram) -> str:
    """The drawing, in panels one below the other if it is long."""
    height = 2 * diagram.modes + 1
    strips = [_strip(column, height) for column in columns(diagram)]
    left, right = _margins(diagram)
    room = max(_LINE_WIDTH - len(left[0]) - max(map(len, right)), _LINE_WIDTH // 2)
    panels = list(folded([len(strip[0]) for strip in strips], room))
    resumed = [f"{row // 2} …".rjust(len(left[0])) if row % 2 else "" for row in range(height)]
    drawn = []
    for panel in panels:
        starts = left if panel is panels[0] else [start.rjust(len(left[0])) for start in resumed]
        ends = right if panel is panels[-1] else ["…" * (row % 2) for row in range(height)]
        lines = zip(starts, *(strips[place] for place in panel), ends, strict=True)
        drawn.append("\n".join("".join(line).rstrip() for line in lines).strip("\n"))
    return "\n\n\n".join(drawn)


def _shortened(label: str) -> str:
    label = " ".join(label.split())
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def _margins(diagram: Diagram) -> tuple[list[str], list[str]]:
    """The text before and after the parts, for each row."""
    left, right = [""] * (2 * diagram.modes + 1), [""] * (2 * diagram.modes + 1)
    digits = len(str(diagram.modes - 1))
    sources, sinks = captions(diagram.inputs), captions(diagram.outputs)
    inputs, outputs = open_ends(diagram)
    for mode in inputs:
        source = f"{sources[mode][1]} {_MARKS[sources[mode][0]]} " if mode in sources else ""
        left[2 * mode + 1] = f"{source}{mode:>{digits}} ─"
    for modes in filter(is_run, diagram.inputs):
        first, last = 2 * modes[0] + 1, 2 * modes[-1] + 1
        corners = {first: f"{diagram.inputs[modes][1]} ┬", last: "└"}
        for row in range(first, last + 1):
            wire = corners.get(row, "├") + left[row].lstrip()
            left[row] = wire if row % 2 else "│".ljust(digits + 5)
    for mode in outputs:
        sink = f" {_MARKS[sinks[mode][0]]} {sinks[mode][1]}" if mode in sinks else ""
        right[2 * mode + 1] = f"─ {mode:<{digits}}{sink}"
    width = max(map(len, left))
    return [start.rjust(width) for start in left], right


def _strip(column: list[Part], height: int) -> list[str]:
    """One column, as rows of one length. The odd rows are wires."""
    cells = {row: cell for part in column for row, cell in _cells(part).items()}
    width = max(map(len, cells.values()))
    rows = [cells.get(row, "─" if row % 2 else " ") for row in range(height)]
    return [row.ljust(width, "─" if row.endswith("─") else " ") for row in rows]


def _cells(part: Part) -> dict[int, str]:
    top, bottom = (2 * mode + 1 for mode in part.span)
    if part.is_box:
        return _box(part, top, bottom)
    if top == bottom:
        return {top: f"─[{part.label}]─"}
    cells = {row: "─┼─" if row % 2 else " │ " for row in range(top, bottom)}
    if part.kind == "permutation":
        routes = zip(part.modes, part.exits, strict=True)
        return cells | {2 * start + 1: f"─╳→{end}─" for start, end in routes}
    first, second = (2 * mode + 1 for mode in part.modes)
    return cells | {first: "─●─", second: "─○─", top + 1: f" │ {part.label}"}


def _box(part: Part, top: int, bottom: int) -> dict[int, str]:
    width = max(len(part.label) + 2, len(str(len(part.modes))) + 1)
    cells = {
        row: f"─┼{'─' * width}┼─" if row % 2 else f" │{' ' * width}│ " for row in range(top, bottom)
    }
    for ports in (part.modes, part.leaving):
        for port, mode in enumerate(ports):
            entry = "─┤" if mode in part.modes else " │"
            cells[2 * mode + 1] = f"{entry}{port:<{width}}{'├─' if mode in part.leaving else '│ '}"
    middle = (top + bottom) // 4 * 2
    return cells | {
        top - 1: f" ┌{'─' * width}┐ ",
        middle: f" │{part.label:^{width}}│ ",
        bottom + 1: f" └{'─' * width}┘ ",
    }
