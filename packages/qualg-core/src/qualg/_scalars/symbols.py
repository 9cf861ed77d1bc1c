"""What can take a value, and under which name."""

from collections.abc import Iterable
from typing import Any

from qualg._scalars.atoms import InnerProductFunction, Integral, SympyFactor, Variable
from qualg._scalars.exact import is_sympy
from qualg._scalars.kinds import as_scalar, coerce, leaves
from qualg._scalars.scalar import Atom, Scalar, Value


def symbol_name(symbol: Any) -> str:
    """Return the name under which a symbol takes a value. Its conjugate has the same name."""
    return symbol if isinstance(symbol, str) else own_name(unconjugated(as_symbol(symbol)))


def symbols_of(values: Iterable[Value]) -> dict[str, Atom]:
    """The symbols, overlaps and integrals in the values, by name."""
    found: dict[str, Atom] = {}
    for atom in {a for value in values if isinstance(value, Scalar) for a in leaves(value)}:
        for part in inner_symbols(atom).values() or [atom]:
            if is_symbol(part):
                found[symbol_name(part)] = unconjugated(part)
    return dict(sorted(found.items()))


def inner_symbols(atom: Atom) -> dict[Any, Atom]:
    """The symbols inside a function such as `cos(t)`, keyed by their SymPy form."""
    if isinstance(atom, SympyFactor) and not atom.expression.is_Symbol:
        return {parameter: as_symbol(parameter) for parameter in atom.parameters}
    return {}


def is_symbol(value: object) -> bool:
    """Whether `value` is an atom that can be given a value."""
    if isinstance(value, SympyFactor):
        return bool(value.expression.is_Symbol)
    return isinstance(value, Variable | InnerProductFunction | Integral)


def is_input(factor: Scalar) -> bool:
    """Whether a factor's value is given, as that of a symbol or of `f(w)` is, and not computed."""
    return isinstance(factor, Atom) and not factor._is_function


def as_symbol(key: Any) -> Atom:
    """The atom that a key of a user's mapping stands for."""
    symbol = coerce(key)
    if not isinstance(symbol, Atom) or not is_symbol(symbol):
        raise TypeError(f"only symbols, overlaps and their names can take a value, not {key!r}")
    return symbol


def unconjugated(symbol: Atom) -> Atom:
    """The one of a symbol and its conjugate that gives both their name."""
    flipped = (isinstance(symbol, Variable) and symbol.is_conjugated) or (
        isinstance(symbol, InnerProductFunction) and symbol.bra > symbol.ket
    )
    return as_symbol(symbol.conjugate()) if flipped else symbol


def own_name(symbol: Atom) -> str:
    """The name of an unconjugated symbol."""
    if isinstance(symbol, Variable):
        return symbol.name
    if isinstance(symbol, Integral):
        functions = sorted(f"{f.func_name}{'*' * f.is_conjugated}(w)" for f in symbol.factors)
        return f"S_w{{{'*'.join(functions)}}}"
    if isinstance(symbol, SympyFactor) and symbol.expression.is_Dummy:
        return f"{symbol}_{symbol.expression.dummy_index}"
    return str(symbol)


def labels_of(obj: Any) -> list[Value]:
    """The scalars in a base state's label, or among a function's parameters."""
    found = []

    def note(scalar: Any) -> Any:
        found.append(as_scalar(scalar))
        return scalar

    if is_sympy(obj):
        return [as_scalar(symbol) for symbol in obj.free_symbols]
    if hasattr(obj, "_map_scalars_"):
        obj._map_scalars_(note)
    return found
