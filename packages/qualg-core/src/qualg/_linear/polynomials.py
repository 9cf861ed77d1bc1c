"""Weighted sums of products of base operators."""

from __future__ import annotations

import itertools
import numbers
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, NoReturn, cast, final

from qualg._linear import normal_form, operators, ordering, placing, states, toolbox, words
from qualg._linear.actions import Action
from qualg._linear.combination import Combination
from qualg._linear.dummies import Sides
from qualg._scalars.arithmetic import MAX_POWER, expand, multiply_out, product
from qualg._scalars.kinds import coerce, is_scalar
from qualg._scalars.misuse import MisuseError
from qualg._scalars.scalar import Scalar, Value
from qualg._scalars.variables import renaming


@final
class Polynomial(Combination, Action):
    """A weighted sum of products of actions.

    Products are put in normal order as they are formed. Those with free variables wait for
    `simplify`, since a photon that is created at `w` takes that name from whatever came before.
    """

    _rank = 1
    # A weight that has variables and what it was multiplied with, until something else is done.
    _written: tuple[Scalar, Polynomial] | None = None
    # The numbers of sites of the results of `@` that this was made from.
    _widths: frozenset[int] = frozenset()

    @classmethod
    def of_action(cls, action: Action) -> Polynomial:
        """The sum with this one term."""
        return cls._holding({(words.Word.of(action._steps_()),): 1}, None)

    @classmethod
    def _of_terms(cls, terms: Iterable[words.Term]) -> Polynomial:
        return cls._of((((word,), weight) for word, weight in terms), None)

    def _as_sum(self) -> Polynomial:
        return self

    def _unwrapped(self) -> Action:
        """The base operator, if that is all of the sum."""
        match self._rows():
            case [(words.Word(runs=[(factor, 1)]), 1)]:
                return cast(Action, factor.operator)
        return self

    def _made_from(self, *operands: Polynomial) -> Polynomial:
        """Let a new result keep its place in `@`, even if the factors that show it cancel."""
        self._widths = self._widths.union(*[operand._widths for operand in operands])
        return self

    def _map_amplitudes(self, function: Callable[[Value], Value]) -> Polynomial:
        return super()._map_amplitudes(function)._made_from(self)

    def _map_values(self, function: Callable[[Value], Value]) -> Polynomial:
        return super()._map_values(function)._made_from(self)

    def _rows(self) -> list[words.Term]:
        terms: Mapping[Any, Value] = self._terms
        return [words.Term(word, weight) for (word,), weight in terms.items()]

    def _factors(self) -> set[words.Factor]:
        return {factor for word, _ in self._rows() for factor, _ in word.runs}

    def _label(self, sides: Sides) -> Polynomial:
        return self._holding({sides: 1}, None)

    # Applying

    def _apply_(self, state: states.State, keeps_free: bool = False) -> states.State:
        sample: Any = self._sample or (words.ONE,)
        terms = self._rows() or [words.Term(sample[0], 0)]
        forms = {factor.operator._form_ for word, _ in terms for factor, _ in word.runs} - {None}
        images = [term.apply(state, keeps_free)._in_form_of(forms) for term in terms]
        # A term that gave zero may have done so before it changed the space.
        return sum([image for image in images if image] or images[:1], states.State())

    def dagger(self) -> Polynomial:
        """Return the conjugate, with each product reversed."""
        conjugates = []
        for word, weight in self._rows():
            terms = [words.Term(words.Word((), word.dummies, word.free), weight.conjugate())]
            for factor, power in reversed(word.runs):
                steps = factor.operator.dagger()._as_sum()._rows()
                for _ in range(power):
                    terms = [t.followed_by(s.avoiding(t.variables())) for t in terms for s in steps]
            conjugates += terms
        return self._of_terms(ordering.Orderer().eagerly(conjugates))._made_from(self)

    # Arithmetic

    def __add__(self, other: Any) -> Polynomial:
        if isinstance(other, operators.Operator) or operators.is_outer_product(other):
            raise MisuseError(
                "an Operator acts on a whole space and an action on some sites of any, so they do"
                " not add: say where the Operator acts, as in operator.on(0) + action"
            )
        addend = as_polynomial(other)
        return (
            NotImplemented if addend is None else super().__add__(addend)._made_from(self, addend)
        )

    __radd__ = __add__

    def __sub__(self, other: Any) -> Polynomial:
        is_known = isinstance(other, Action | operators.Operator) or is_scalar(other)
        return self + -other if is_known else NotImplemented

    def _scaled(self, other: Any) -> Polynomial:
        if (factor := coerce(other)) is None:
            return NotImplemented  # type: ignore[no-any-return]
        if not isinstance(factor, Scalar) or not factor._variables:
            number: Value = factor
            scaled = self._map_amplitudes(lambda weight: product((number, weight)))
            if self._written is not None and factor:
                scaled._written = self._written[0] * factor, self._written[1]
            return scaled
        if self._written is not None:
            return self._written[1]._scaled(product((factor, self._written[0])))
        terms = []
        for word, weight in self._rows():
            bound = word.free.intersection(factor._variables)
            integrated = words.Word(word.runs, word.dummies | bound, word.free - bound)
            terms.append(words.Term(integrated, product((factor, weight))))
        scaled = self._of_terms(ordering.Orderer().eagerly(terms))._made_from(self)
        scaled._written = None if self._is_continuous else (factor, self)
        return scaled

    def __mul__(self, other: Any) -> Any:
        if operators.is_outer_product(other):
            other = other.to_operator()
        if isinstance(other, states.State | operators.Operator):
            return self._image(other)
        if not isinstance(other, Action):
            return self._scaled(other)
        if self._written is not None and not isinstance(other, Polynomial):
            # Python reads `f(w) * A * B` from the left, but people mean `f(w) * (A * B)`.
            weight, operand = self._written
            wanted = other.get_variables().intersection(weight._variables)
            shared = wanted & operand.get_variables()
            if not shared or len(other._steps_()) == 1:
                _warn_of_reach(shared, other)
                return operand._times(other._as_sum())._scaled(weight)
        return self._times(other._as_sum())

    def __rmul__(self, other: Any) -> Any:
        if isinstance(other, operators.Operator):
            return Action.__rmul__(self, other)
        if isinstance(other, states.State):
            raise TypeError(
                "a state is a ket, and stands on the right: write action * state, or for a matrix"
                " element, bra.overlap(action * ket)"
            )
        return self._scaled(other)

    def _times(self, other: Polynomial, orderer: ordering.Orderer | None = None) -> Polynomial:
        """The product, in which no variable of one side is captured by the other."""
        orderer = orderer or ordering.Orderer()
        pairs = itertools.product(self._rows(), other._rows())
        if ordering.is_quoting.get() or self.get_variables() or other.get_variables():
            terms = orderer.eagerly(a.times(b) for a, b in pairs)
            return self._of_terms(terms)._made_from(self, other)
        rows: list[tuple[Sides, Value]] = []
        for (left, first), (right, second) in pairs:
            runs, weight = left.runs + right.runs, multiply_out(expand(first), expand(second))
            try:
                images = orderer.order(runs, max(len(left.runs) - 1, 0), len(right.runs))
            except ordering.TooManyTerms:
                images = [(runs, 1)]
            rows += [((words.Word(new),), multiply_out(weight, n)) for new, n in images]
        return self._of(rows, None)._made_from(self, other)

    def __pow__(self, exponent: int) -> Polynomial:
        if not isinstance(exponent, numbers.Integral) or not 0 <= exponent <= MAX_POWER:
            raise ValueError(
                f"the power of an action must be a natural number up to {MAX_POWER}, not"
                f" {exponent!r}"
            )
        result = self._holding({(words.ONE,): 1}, None)._made_from(self)
        orderer = ordering.Orderer()
        for _ in range(exponent):
            result = result._times(self, orderer)
        return result

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, states.State):
            raise TypeError("@ is the tensor product: to apply an action, write action * state")
        is_known = isinstance(other, Action | operators.Operator)
        return self.tensor_product(other) if is_known else NotImplemented

    def tensor_product(self, other: Any) -> Polynomial:
        """Return `self @ other`. All modes together are one site, at the place of the first."""
        return placing.side_by_side(self, other._as_sum() if isinstance(other, Action) else other)

    # Equality and simplification

    @cached_property
    def _normal_form(self) -> normal_form.NormalForm:
        return normal_form.NormalForm(self._rows())

    def _canonical(self) -> dict[Hashable, Value]:
        terms: Any = self._normal_form.terms
        return dict(terms)

    def __eq__(self, other: object) -> bool:
        try:
            known = as_polynomial(other)
        except ValueError:  # NaN or infinity
            return False
        if known is None:
            return NotImplemented
        # Terms that both have as they stand need no normal form.
        return self._without(known)._canonical() == known._without(self)._canonical()

    def _without(self, other: Polynomial) -> Polynomial:
        rest = {key: a for key, a in self._terms.items() if other._terms.get(key) != a}
        return self if len(rest) == len(self) else self._holding(rest, None)

    def __hash__(self) -> int:
        if (number := self._as_number()) is not None:
            return hash(number)
        terms = self._normal_form.terms
        match list(terms.items()):
            case [(words.Word(runs=[(factor, 1)]) as word, 1)] if not word.dummies:
                return hash(factor)
        return hash(frozenset(terms.items()))

    def _as_number(self) -> Value | None:
        """The factor, if this is a multiple of the identity."""
        return self._normal_form.as_number()

    def _ordered(self) -> Polynomial:
        """The sum in normal order, with gates multiplied out if that is shorter."""
        forms = map(self._of_terms, normal_form.spellings(self._rows()))
        return min(forms, key=len)._made_from(self)

    def simplify(self) -> Polynomial:
        """Return the sum in normal order, with like terms merged and all scalars simplified."""
        ordered = self._map_values(toolbox.simplify)._ordered()
        return ordered._map_amplitudes(toolbox.simplify)

    def is_zero(self) -> bool:
        """Whether this is the zero operator. Raise ValueError if that cannot be decided."""
        return self._normal_form.vanishes(lambda value: not toolbox.is_zero(value), 0)

    def is_one(self) -> bool:
        """Whether this is the identity. Raise ValueError if that cannot be decided."""
        return (self - 1).is_zero()

    # Variables, and other forms

    def get_variables(self) -> set[str]:
        """Return the variables of the operators, whether free or integrated."""
        if self._variables is None:
            terms: Iterable[Any] = self._terms
            self._variables = frozenset(v for (w,) in terms for v in (*w.dummies, *w.free))
        return set(self._variables)

    def replace_var(
        self, old_variable: str | None = None, new_variable: str | None = None
    ) -> Polynomial:
        """Rename one variable or all. A dummy that is in the way moves aside."""
        variables = {name for term in self._rows() for name in term.variables()}
        names = renaming(variables, old_variable, new_variable)
        targets = set(names.values())
        return self._of_terms(
            # A dummy keeps its name rather than fall together with another variable.
            term
            if term.word.dummies & names.keys() and term.variables() & targets
            else term.avoiding(targets).renamed(names)
            for term in self._rows()
        )._made_from(self)

    def to_numpy(self, values: Mapping[Any, Any] | None = None) -> NoReturn:
        """Raise TypeError: an action has no one space, and so no matrix."""
        raise TypeError(
            "an action has no one space, and so no matrix: multiply it with the identity Operator"
            " of a finite space, or take its expectation or its overlaps between states"
        )

    to_qutip = to_numpy

    def to_sympy(self) -> Any:
        """Return the sum with a non-commuting SymPy symbol for each factor."""
        return words.to_sympy(self._rows())

    def _listed(self) -> Mapping[Any, Value]:
        rows = sorted(self._rows(), key=lambda term: term.word.degree)
        return {(word,): weight for word, weight in rows}

    def __str__(self) -> str:
        if (lone := self._unwrapped()) is not self:
            return str(lone)
        return " + ".join(str(words.Term(w, a)) for (w,), a in self._listed().items()) or "0"

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._rows())) or "0"


def as_polynomial(obj: Any) -> Polynomial | None:
    """An action or a scalar as a sum of products, and None for anything else."""
    if isinstance(obj, Action):
        return None if operators.is_outer_product(obj) else obj._as_sum()
    number = coerce(obj)
    return None if number is None else Polynomial._of([((words.ONE,), number)], None)


def _warn_of_reach(names: set[str], factor: Action) -> None:
    for name in sorted(names):
        warnings.warn(
            f"the integral over {name} is taken to reach over {factor}, which is written right"
            f" after it. Write f({name}) * (A * B) to say so, or f({name}) * A * (1 * B) to keep"
            f" {name} free in B",
            stacklevel=3,
        )
