"""The atoms: symbols, function values, overlaps, deltas, integrals and SymPy factors."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Self, TypeVar, cast, final

from qualg._scalars import bridge
from qualg._scalars.kinds import is_number
from qualg._scalars.scalar import Atom, Factors, Scalar, Value
from qualg._scalars.variables import check_name

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _also_accepts(**aliases: str) -> Callable[[_Function], _Function]:
    """Accept the keywords of QuAlg 0.1.0 as well."""

    def decorate(function: _Function) -> _Function:
        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            return function(*args, **{aliases.get(key, key): v for key, v in kwargs.items()})

        return cast(_Function, call)

    return decorate


@final
class Variable(Atom):
    """A complex symbol. It is the same thing as the SymPy symbol without assumptions."""

    @_also_accepts(variable="name")
    def __new__(cls, name: str, conjugate: bool = False) -> Self:
        return cls._intern(check_name("a variable's name", name), bool(conjugate))

    @property
    def name(self) -> str:
        """The name, which the conjugate shares."""
        return str(self._arguments[0])

    @property
    def is_conjugated(self) -> bool:
        """Whether this is the conjugate of the named symbol."""
        return bool(self._arguments[1])

    def _conjugated(self) -> Value:
        return self._intern(self.name, not self.is_conjugated)

    def __str__(self) -> str:
        return f"({self.name}*)" if self.is_conjugated else self.name


@final
class AbsoluteVariable(Scalar):
    """`|a|^2`, the product of `Variable(name)` and its conjugate."""

    @_also_accepts(variable="name")
    def __init__(self, name: str) -> None:
        self._pair = plain, conjugated = Variable(name), Variable(name, True)
        self._terms = {tuple(sorted((plain._serial, conjugated._serial))): (1, self._pair)}

    @property
    def name(self) -> str:
        """The name of the variable."""
        return self._pair[0].name

    def __str__(self) -> str:
        return f"|{self.name}|^2"

    def __repr__(self) -> str:
        return f"AbsoluteVariable({self.name!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return AbsoluteVariable, (self.name,)


def pair_conjugates(factors: Factors) -> list[Scalar]:
    """The factors, with `|a|^2` in place of each `a` and `a*`."""
    result: list[Scalar] = []
    waiting: dict[int, list[int]] = {}
    for factor in factors:
        if isinstance(factor, Variable):
            if places := waiting.get(id(factor.conjugate())):
                result[places.pop(0)] = AbsoluteVariable(factor.name)
                continue
            waiting.setdefault(id(factor), []).append(len(result))
        result.append(factor)
    return result


@final
class SingleVarFunctionScalar(Atom):
    """`f(w)`: a named function of a continuous variable. Its norm is taken to be 1."""

    def __new__(cls, func_name: str, variable: str, conjugate: bool = False) -> Self:
        name = check_name("func_name", func_name)
        return cls._intern(name, check_name("variable", variable), bool(conjugate))

    @property
    def func_name(self) -> str:
        """The name of the function."""
        return str(self._arguments[0])

    @property
    def variable(self) -> str:
        """The name of its argument."""
        return self._variables[0]

    @property
    def is_conjugated(self) -> bool:
        """Whether this is the conjugate of the named function."""
        return bool(self._arguments[2])

    def _prepare(self) -> Hashable:
        self._variables = (self._arguments[1],)
        return self._arguments

    def _conjugated(self) -> Value:
        return self._intern(self.func_name, self.variable, not self.is_conjugated)

    def _rename(self, names: Mapping[str, str]) -> Self:
        name, variable, conjugated = self._arguments
        return self._intern(name, names[variable], conjugated) if variable in names else self

    def __str__(self) -> str:
        return f"{self.func_name}{'*' * self.is_conjugated}({self.variable})"


@final
class InnerProductFunction(Atom):
    """`<bra|ket>`, the integral of `conj(bra) ket`. Its conjugate is `<ket|bra>`."""

    @_also_accepts(func_name1="bra", func_name2="ket")
    def __new__(cls, bra: str, ket: str) -> Any:
        if check_name("bra", bra) == check_name("ket", ket):
            return 1
        return cls._intern(str(bra), str(ket))

    @property
    def bra(self) -> str:
        """The name of the conjugated function."""
        return str(self._arguments[0])

    @property
    def ket(self) -> str:
        """The name of the other function."""
        return str(self._arguments[1])

    @property
    def _func_names(self) -> list[str]:
        return list(self._arguments)

    def _conjugated(self) -> Value:
        return self._intern(self.ket, self.bra)

    def __str__(self) -> str:
        return f"<{self.bra}|{self.ket}>"


@final
class DeltaFunction(Atom):
    """`D[v1-v2]`, Dirac's delta of the difference of two continuous variables."""

    @_also_accepts(var1="v1", var2="v2")
    def __new__(cls, v1: str, v2: str) -> Self:
        return cls._intern(check_name("v1", v1), check_name("v2", v2))

    @property
    def variables(self) -> tuple[str, ...]:
        """The two names."""
        return self._variables

    def _prepare(self) -> Hashable:
        first, second = self._variables = self._arguments
        if first == second:
            raise ValueError(
                f"D[{first}-{second}] is infinite. It comes from the trace of a projector onto a"
                " continuum, or from photons that share a variable: give each photon a variable"
                " and a wave packet of its own"
            )
        return frozenset(self._arguments)

    def _conjugated(self) -> Value:
        return self

    def _rename(self, names: Mapping[str, str]) -> Self:
        return self._intern(*(names.get(variable, variable) for variable in self._variables))

    def __str__(self) -> str:
        return f"D[{self._variables[0]}-{self._variables[1]}]"


@final
class Integral(Atom):
    """The integral of a product of functions of one variable, whose name does not matter."""

    def __new__(cls, factors: Iterable[Any]) -> Self:
        factors = tuple(factors)
        if not all(isinstance(factor, SingleVarFunctionScalar) for factor in factors):
            raise TypeError(f"an Integral takes SingleVarFunctionScalars, not {factors!r}")
        if len({factor.variable for factor in factors}) != 1:
            raise ValueError(f"an Integral takes functions of one variable, not {factors!r}")
        return cls._intern(factors)

    @property
    def factors(self) -> tuple[SingleVarFunctionScalar, ...]:
        """The factors of the integrand."""
        return tuple(self._arguments[0])

    def _prepare(self) -> Hashable:
        return tuple(sorted((f.func_name, f.is_conjugated) for f in self.factors))

    def _conjugated(self) -> Value:
        return Integral(factor.conjugate() for factor in self.factors)

    def __str__(self) -> str:
        return f"S_{self.factors[0].variable}{{{'*'.join(map(str, self.factors))}}}"


@final
class SympyFactor(Atom):
    """A SymPy expression that is no polynomial in others: a real symbol, `cos(t)`, `1/x`, `pi`."""

    def __new__(cls, expression: Any) -> Self:
        return cls._intern(expression)

    @property
    def expression(self) -> Any:
        """The SymPy expression."""
        return self._arguments[0]

    def _prepare(self) -> Hashable:
        self.parameters = bridge.conversion.parameters(self.expression)
        self._is_function = not self.expression.is_Symbol
        self._is_constant = is_number(self.expression)
        return (bridge.floats.narrowed(self.expression),)

    @functools.cached_property
    def _denested(self) -> Value | None:  # type: ignore[override]
        return bridge.simplification.exact_root(self.expression) if self._is_constant else None

    def _can_merge(self) -> bool:
        return bridge.simplification.is_power(self.expression)

    def _merge(self, factors: Factors) -> Value | None:
        return bridge.simplification.merge_powers(factors)

    def _conjugated(self) -> Value:
        return bridge.conversion.from_sympy(self.expression.conjugate())

    def __str__(self) -> str:
        text = repr(self)
        return f"({text})" if self.expression.is_Pow and text.startswith("1/") else text

    def __repr__(self) -> str:
        return str(self.to_sympy())
