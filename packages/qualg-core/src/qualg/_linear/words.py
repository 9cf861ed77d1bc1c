"""A word: a product of base operators, which is one term of a sum of products.

Each variable of a word is a *dummy*, over which the term is integrated, or *free*. A free one
stays with its word when reordering moves it from the factors into the weight.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, final

from qualg._linear import base_operator, states
from qualg._linear.actions import Action
from qualg._linear.base import BaseState
from qualg._linear.integration import integrate_free
from qualg._scalars import bridge
from qualg._scalars.arithmetic import MAX_POWER, product
from qualg._scalars.atoms import DeltaFunction
from qualg._scalars.numbers import factor_str
from qualg._scalars.scalar import Scalar, Value
from qualg._scalars.variables import check_name, unused_names

# No user's name starts with this character.
_HIDDEN = "\2"
_NO_NAMES = frozenset[str]()


@final
class Factor:
    """A base operator, compared as written. Words are hashed often, so it keeps its hash."""

    __slots__ = ("operator", "variables", "_key", "_hash")

    def __init__(self, action: Action) -> None:
        is_open = isinstance(action, base_operator.BaseOperator) and not action._is_outer_product
        operator: Any = action if is_open else base_operator.Opaque(action)
        self.operator, self._key = operator, operator._key_()
        self.variables = frozenset(action.get_variables())
        self._hash = hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Factor) and self._hash == other._hash and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Factor, (self.operator,)

    def renamed(self, names: Mapping[str, str]) -> Factor:
        """The factor with variables renamed all at once."""
        steps = [(old, names[old]) for old in self.variables if old in names]
        if not steps:
            return self
        if len(steps) > 1:
            parked = unused_names(dict(steps), {*self.variables, *names.values()})
            steps = [*parked.items(), *((parked[old], new) for old, new in steps)]
        operator = self.operator
        for old, new in steps:
            operator = operator.replace_var(old, new)
        return Factor(operator)


Runs = tuple[tuple[Factor, int], ...]


@final
class Word(BaseState):
    """Factors with their powers. It is a base state of the space of operators, and so a side."""

    __slots__ = ("runs", "dummies", "free", "_hash")

    def __init__(
        self, runs: Runs, dummies: frozenset[str] = _NO_NAMES, free: frozenset[str] = _NO_NAMES
    ) -> None:
        self.runs, self.dummies, self.free = runs, dummies, free
        self._hash = hash(runs)

    @classmethod
    def of(cls, steps: Iterable[Action]) -> Word:
        """The product of actions, with all variables free."""
        runs = tuple([(Factor(step), 1) for step in steps])
        return cls(runs, free=variables_of(runs))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Word)
            and self.runs == other.runs
            and self.dummies == other.dummies
            and self.free == other.free
        )

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return Word, (self.runs, self.dummies, self.free)

    @property
    def degree(self) -> int:
        """The number of factors."""
        return sum([power for _, power in self.runs])

    def inner_product(self, other: Any) -> Value:
        """Never needed: no product contracts a word."""
        raise NotImplementedError

    def _compatible(self, other: Any) -> bool:
        return isinstance(other, Word)

    def get_variables(self) -> set[str]:
        """Return the dummies. As for any side, these are what the term is integrated over."""
        return set(self.dummies)

    def _rename_(self, names: Mapping[str, str]) -> Word:
        return Word(
            tuple([(factor.renamed(names), power) for factor, power in self.runs]),
            frozenset(names.get(name, name) for name in self.dummies),
            frozenset(names.get(name, name) for name in self.free),
        )

    def replaced(self, images: Mapping[Factor, Factor]) -> Word:
        """The word with some factors exchanged for others that have the same variables."""
        runs = tuple([(images.get(factor, factor), power) for factor, power in self.runs])
        return Word(runs, self.dummies, self.free)

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Word:
        return self.replaced({f: Factor(f.operator._map_scalars_(function)) for f, _ in self.runs})

    def __str__(self) -> str:
        return " ".join(f"{f.operator._text_()}{f'^{n}' * (n > 1)}" for f, n in self.runs) or "1"

    def __repr__(self) -> str:
        return " * ".join(f"{f.operator!r}{f'**{n}' * (n > 1)}" for f, n in self.runs) or "1"

    def _latex_(self, bra: bool) -> str:
        written = ((factor.operator._latex_(), power) for factor, power in self.runs)
        return r"\, ".join(text if n == 1 else f"{{{text}}}^{{{n}}}" for text, n in written) or "1"

    def to_data(self) -> list[Any]:
        """The factors with their powers, the dummies and the free variables, for a file."""
        runs = [[factor.operator, power] for factor, power in self.runs]
        return [runs, sorted(self.dummies), sorted(self.free)]

    @classmethod
    def from_data(cls, factors: Any, dummies: Any, free: Any) -> Word:
        """The word that `to_data` described."""
        for operator, power in factors:
            if not isinstance(operator, Action) or type(power) is not int:
                raise TypeError(f"a factor is an operator and a power, not {operator!r}, {power!r}")
            if not 0 < power <= MAX_POWER:
                raise ValueError(f"a power must be between 1 and {MAX_POWER}, not {power}")
        runs = tuple([(Factor(operator), power) for operator, power in factors])
        bound, named = (
            frozenset(check_name("a variable", v) for v in vs) for vs in (dummies, free)
        )
        return cls(runs, bound, (named | variables_of(runs)) - bound)


ONE = Word(())


def variables_of(runs: Runs) -> frozenset[str]:
    """The variables that the factors hold."""
    return _NO_NAMES.union(*[factor.variables for factor, _ in runs])


class Term(NamedTuple):
    """A word and its weight."""

    word: Word
    weight: Value

    def mentioned(self) -> frozenset[str]:
        """The variables that the weight depends on."""
        return frozenset(self.weight._variables) if isinstance(self.weight, Scalar) else _NO_NAMES

    def variables(self) -> set[str]:
        return {*self.word.dummies, *self.word.free, *self.mentioned()}

    def renamed(self, names: Mapping[str, str]) -> Term:
        if not names:
            return self
        weight = self.weight._rename(names) if isinstance(self.weight, Scalar) else self.weight
        return Term(self.word._rename_(names), weight)

    def avoiding(self, names: set[str]) -> Term:
        """The term with none of `names` as a dummy."""
        return self.renamed(unused_names(self.word.dummies & names, self.variables() | names))

    def __str__(self) -> str:
        if not self.word.runs:
            return str(self.weight)
        return f"{factor_str(self.weight)}*" * (self.weight != 1) + str(self.word)

    def __repr__(self) -> str:
        weight = [f"({self.weight})"] * (self.weight != 1)
        return " * ".join(weight + [repr(self.word)] * bool(self.word.runs)) or "1"

    def times(self, other: Term) -> Term:
        """The product as written. A dummy never falls together with a name of the other term."""
        if other.word.dummies:
            other = other.avoiding(self.variables())
        return (self.avoiding(other.variables()) if self.word.dummies else self).followed_by(other)

    def followed_by(self, other: Term) -> Term:
        """The product with no renaming, so that a dummy of one term binds in the other too."""
        left, right = self.word, other.word
        dummies = left.dummies | right.dummies
        word = Word(left.runs + right.runs, dummies, (left.free | right.free) - dummies)
        return Term(word, product((self.weight, other.weight)))

    def apply(self, state: states.State, keeps_free: bool) -> states.State:
        """The image of a state. With `keeps_free`, no photon takes a free variable's name."""
        hidden = {name: f"{_HIDDEN}{name}" for name in self.word.dummies}
        parameters = {name: name for name in self.word.free if keeps_free} | hidden
        for factor in (f for f, power in reversed(self.word.runs) for _ in range(power)):
            # A delta ties the step to its parameter, so that later steps cannot integrate it away.
            own_names: dict[str, str] = {}
            for name in sorted(factor.variables & parameters.keys()):
                taken = state.get_variables() | self.variables() | set(own_names.values())
                is_unused = name in hidden and not state.has_variable(name)
                own_names[name] = name if is_unused else unused_names([name], taken)[name]
            state = factor.renamed(own_names).operator._image(state)
            if own_names:
                deltas = (DeltaFunction(own, parameters[name]) for name, own in own_names.items())
                state = integrate_free(state * product(deltas), set(own_names.values()))
        image: states.State = state * self.renamed(hidden).weight
        return integrate_free(image, set(hidden.values())) if hidden else image


def to_sympy(terms: list[Term]) -> Any:
    """The sum over non-commuting symbols. As for a state, integrals are left understood."""
    import sympy

    texts = {factor: factor.operator._text_() for word, _ in terms for factor, _ in word.runs}
    uses = Counter(texts.values())
    symbols = {
        factor: sympy.Symbol(text if uses[text] == 1 else repr(factor.operator), commutative=False)
        for factor, text in texts.items()
    }
    products = (
        sympy.Mul(bridge.conversion.to_sympy(weight), *(symbols[f] ** n for f, n in word.runs))
        for word, weight in terms
    )
    return sympy.Add(*products)
