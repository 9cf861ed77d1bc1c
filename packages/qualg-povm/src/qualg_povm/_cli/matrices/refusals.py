"""Why a file is refused."""

from __future__ import annotations

from collections.abc import Sequence

from qualg.scalars import Value

Rows = list[list[Value]]

MAX_BYTES = 16_000_000
MAX_ENTRIES = 512 * 512
ELIDED = "entries are left out here; save the whole matrix and not its abbreviated display"
PERCENT = "a percentage may be a power or an amplitude; write amplitudes, such as 0.6 or sqrt(0.36)"


class Unreadable(ValueError):
    """A text does not follow the grammar that was tried."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")
        self.cause = cause


class Refused(Unreadable):
    """A text is ambiguous or too large, so no other grammar may be tried on it."""


def quoted(text: str) -> str:
    """A piece of the file, short enough for a message."""
    text = " ".join(text[:200].split())
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def sketch(rows: Sequence[Sequence[Value]]) -> str:
    """The shape of a matrix and its first entries."""

    def number(value: Value) -> str:
        z = complex(value)
        return f"{z if z.imag else z.real:.4g}"

    def listed(parts: list[str], count: int) -> str:
        return f"[{', '.join(parts)}{', ...' * (count > len(parts))}]"

    corner = [listed([number(entry) for entry in row[:4]], len(row)) for row in rows[:4]]
    return f"the {len(rows)} x {len(rows[0])} matrix {listed(corner, len(rows))}"


def two_readings(first: Rows, second: Rows, why: str, line: int | None = None) -> Refused:
    return Refused(f"this can be {sketch(first)} or {sketch(second)}: {why}", line)


def require_room(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise Refused(f"the matrix is above the limit of {MAX_ENTRIES:,} entries")
