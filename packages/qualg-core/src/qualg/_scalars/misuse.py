"""The error for misuses that programs catch under different types."""

from typing import Any

_REFLECTIONS = {"+": "__radd__", "-": "__rsub__", "*": "__rmul__", "@": "__rmatmul__"}


class MisuseError(TypeError, ValueError, NotImplementedError):
    """A misuse for which QuAlg 0.1.0 raises one of these types, and our other releases another."""


def declined(operand: object, sign: str, other: object, *known: type) -> Any:
    """Return `NotImplemented` if `other` may yet do the operation, or else raise.

    Python's own types cannot, and neither can those in `known`.
    """
    kind = type(other)
    if (
        kind.__module__ == "builtins"
        or isinstance(other, known)
        or not hasattr(kind, _REFLECTIONS[sign])
    ):
        names = f"{type(operand).__name__!r} and {kind.__name__!r}"
        raise MisuseError(f"unsupported operand type(s) for {sign}: {names}")
    return NotImplemented
