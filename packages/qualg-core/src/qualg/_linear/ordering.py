"""Bringing products to normal order, by the rules that their factors give for neighbors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from math import comb, inf, perm
from typing import Any

from qualg._linear import polynomials
from qualg._linear.bulk import collect
from qualg._linear.dummies import link, pieces_of
from qualg._linear.integration import integrate_product
from qualg._linear.words import Factor, Runs, Term, Word, variables_of
from qualg._scalars.arithmetic import expand, multiply_out, power, product, scale
from qualg._scalars.atoms import DeltaFunction
from qualg._scalars.scalar import Value

Images = list[tuple[Runs, Value]]
_Run = tuple[Factor, int]

# No user's name starts with this character.
ANONYMOUS = "\0"

# While a plugin writes down a rule, its products stay as written: ordering them would ask it again.
is_quoting = ContextVar("is_quoting", default=False)

# A product that would grow beyond this stays as written, where it can still be applied.
MOST_EAGER_TERMS = 5_000
_LEAST_EFFORT = 1_000


class TooManyTerms(ValueError):
    """A normal form is above the limit that was set for it."""


def quoted(method: Callable[..., Any], *arguments: Any) -> list[Term] | None:
    """The terms that a base operator's method returns, or None."""
    token = is_quoting.set(True)
    try:
        answer = method(*arguments)
    finally:
        is_quoting.reset(token)
    if answer is None or answer is NotImplemented:
        return None
    if (result := polynomials.as_polynomial(answer)) is None:
        raise TypeError(f"{method.__qualname__} must give a number or an action, not {answer!r}")
    return result._rows()


def are_apart(first: Factor, second: Factor) -> bool:
    """Whether two factors are known to have no site in common."""
    mine, theirs = first.operator._sites_, second.operator._sites_
    return mine is not None and theirs is not None and set(mine).isdisjoint(theirs)


def _rank(factor: Factor) -> tuple[Any, ...]:
    """The order of factors that commute. Those of one package stay together."""
    kind = type(factor.operator)
    sites = sorted((isinstance(site, str), site) for site in factor.operator._sites_)
    return kind.__module__.partition(".")[0], kind.__name__, sites


class Orderer:
    """Orders the products of one calculation, and remembers the rules that it has asked for.

    No memory outlives the calculation, since `0.5 == 1/2` would let floats into exact results.
    """

    def __init__(self, most_terms: int = MOST_EAGER_TERMS) -> None:
        self.most_terms = most_terms
        # Long words that keep branching are slow well before there are too many of them.
        self.effort_left = inf
        self._answers: dict[tuple[Factor, Factor], Images | None] = {}
        self._rewrites: dict[tuple[_Run, _Run], Images | None] = {}

    def check_size(self, count: int) -> None:
        if count > self.most_terms:
            raise TooManyTerms(f"the normal form is above the limit of {self.most_terms:,} terms")

    def spend(self, length: int, times: int = 1) -> None:
        """Count work on a word of this length against the effort that is allowed."""
        self.effort_left -= times * (length**2 + _LEAST_EFFORT)
        if self.effort_left < 0:
            raise TooManyTerms("the normal form takes too long")

    def answer(self, left: Factor, right: Factor) -> Images | None:
        """What the factors themselves say of their product."""
        if (left, right) not in self._answers:
            terms = quoted(left.operator._times_, right.operator)
            if terms is None:
                terms = quoted(right.operator._rtimes_, left.operator)
            if terms and any(word.dummies for word, _ in terms):
                raise TypeError(f"the rule for {left.operator} * {right.operator} has an integral")
            self._answers[left, right] = None if terms is None else self._images(terms)
        return self._answers[left, right]

    def _images(self, terms: list[Term]) -> Images:
        return [(word.runs, expand(weight)) for word, weight in terms]

    def _rewrite(self, first: _Run, second: _Run) -> Images | None:
        """What replaces `x^m y^n`, or None if that is in order."""
        (x, m), (y, n) = first, second
        rule, swapped = self.answer(x, y), ((y, 1), (x, 1))
        if rule is None:
            if x == y:
                return [(((x, m + n),), 1)]
            # An order that the factors have chosen goes before ours.
            if not are_apart(x, y) or _rank(x) <= _rank(y) or self.answer(y, x) is not None:
                return None
            rule = [(swapped, -1 if x.operator._odd_ and y.operator._odd_ else 1)]
        weights = dict(rule)
        if weights.keys() == {swapped}:
            return [((second, first), expand(power(weights[swapped], m * n)))]
        if weights.keys() == {swapped, ()} and weights[swapped] == 1:
            # Wick's theorem, for a commutator that is a number: contract k pairs in all ways.
            return [
                (
                    _without_empty((y, n - k), (x, m - k)),
                    scale(expand(power(weights[()], k)), comb(m, k) * perm(n, k)),
                )
                for k in range(min(m, n) + 1)
            ]
        return [(_without_empty((x, m - 1), *runs, (y, n - 1)), weight) for runs, weight in rule]

    def order(self, runs: Runs, start: int = 0, tail: int = 0) -> Images:
        """The product in normal order, with terms that may repeat.

        It is in order already up to `start`, and in the last `tail` runs.
        """
        done: Images = []
        pending: dict[tuple[Runs, int, int], Value] = {(runs, start, tail): 1}
        patience = 1000 + 100 * sum([count for _, count in runs]) ** 2
        rounds = 0
        while pending:
            branches: list[tuple[tuple[Runs, int, int], Value]] = []
            for (runs, place, tail), weight in pending.items():
                word, steps = list(runs), rounds
                while place < len(word) - (tail or 1):
                    pair = word[place], word[place + 1]
                    try:
                        images = self._rewrites[pair]
                    except KeyError:
                        images = self._rewrites[pair] = self._rewrite(*pair)
                    if images is None:
                        place += 1
                        continue
                    if (steps := steps + 1) > patience:
                        raise ValueError(f"the rules for {Word(pair)} never reach a normal order")
                    tail, back = min(tail, len(word) - place - 2), max(place - 1, 0)
                    if len(images) != 1:
                        self.spend(len(word))
                        before, after = word[:place], word[place + 2 :]
                        branches += [
                            (((*before, *new, *after), back, tail), multiply_out(weight, factor))
                            for new, factor in images
                        ]
                        break
                    word[place : place + 2], factor = images[0]
                    place, weight = back, multiply_out(weight, factor)
                else:
                    done.append((tuple(word), weight))
            # Only the branches of different words can fall together.
            pending = collect(branches) if branches and len(pending) > 1 else dict(branches)
            rounds += 1
            self.check_size(len(done) + len(pending))
        return done

    def ordered(self, term: Term) -> list[Term]:
        """A term in normal order, with the integrals done that no longer concern a factor."""
        word, weight = term
        terms = [
            Term(Word(runs, word.dummies, word.free), multiply_out(expand(weight), factor))
            for runs, factor in self.order(word.runs)
        ]
        if not word.dummies and not word.free:
            return terms
        return [result for term in terms for result in self._settled(term)]

    def in_order(self, terms: Iterable[Term]) -> list[Term]:
        """A sum in normal order. A term whose normal form is infinite stays as written."""
        ordered, singular = [], []
        for term in terms:
            try:
                ordered += self.ordered(term)
            except TooManyTerms:
                if self.most_terms != MOST_EAGER_TERMS:
                    raise
                singular.append(term)
            except ValueError:
                singular.append(term)
        return [*self.merged(ordered), *singular]

    def eagerly(self, terms: Iterable[Term]) -> list[Term]:
        """The same, but terms with free variables wait."""
        if is_quoting.get():
            return list(terms)
        closed, waiting = list[Term](), list[Term]()
        for term in terms:
            (closed if term.variables() <= term.word.dummies else waiting).append(term)
        return [*self.in_order(closed), *waiting]

    def _settled(self, term: Term) -> Iterator[Term]:
        """Sift the deltas. One between free variables stays, and the first name stands for both."""
        dummies = term.word.dummies
        for piece in pieces_of([((), term.weight)]):
            rest, names = link(piece.factors, term.variables(), lambda v: (v in dummies, v))
            kept = [DeltaFunction(new, old) for old, new in names.items() if old not in dummies]
            runs = tuple([(factor.renamed(names), count) for factor, count in term.word.runs])
            factors: Any = tuple([factor._rename(names) for factor in rest])
            held = variables_of(runs)
            gone = dummies - held - names.keys()
            if not gone <= {name for factor in factors for name in factor._variables}:
                raise ValueError(f"the integral in {term.word} is infinite")
            integral = integrate_product(1, factors, sorted(gone))
            weight = expand(product((piece.constant, integral, *kept)))
            images = self.order(runs) if names else [(runs, 1)]
            for runs, factor in images:
                word = Word(runs, dummies & held, term.word.free | (held - dummies))
                yield Term(word, multiply_out(weight, factor))

    def with_standard_names(self, term: Term) -> list[Term]:
        """An ordered term, with its dummies named after what they do and in order again."""
        results = []
        for piece in pieces_of([((), term.weight)]):
            uses: dict[str, tuple[list[str], list[int]]] = {}
            for factor, count in term.word.runs:
                for name in sorted(factor.variables & term.word.dummies):
                    role = repr(factor.renamed({name: ANONYMOUS}).operator)
                    uses.setdefault(name, ([], []))[0].extend([role] * count)
            for function in piece.factors:
                for name in uses.keys() & function._variables:
                    anonymous: Any = function._rename({name: ANONYMOUS})
                    uses[name][1].append(anonymous._serial)
            ranking = sorted(uses, key=lambda name: [sorted(use) for use in uses[name]])
            names = {name: f"{ANONYMOUS}{place:04}" for place, name in enumerate(ranking)}
            word, weight = Term(term.word, piece.amplitude()).renamed(names)
            results += [
                Term(Word(runs, word.dummies, word.free), multiply_out(expand(weight), factor))
                for runs, factor in self.order(word.runs)
            ]
        return results

    def merged(self, terms: Iterable[Term]) -> Iterator[Term]:
        """Ordered terms, where those that differ only in dummy names get the first spelling."""
        spellings: dict[Any, tuple[Word, Any, Any]] = {}
        for term in terms:
            if not term.word.dummies:
                yield term
                continue
            for _, functions, constant in pieces_of([((), term.weight)]):
                shape = Term(term.word, product(functions))
                match self.with_standard_names(shape):
                    case [(word, weight)]:
                        ((_, standard, sign),) = pieces_of([((), weight)])
                        key = word, product(standard)
                        first, named, first_sign = spellings.setdefault(key, (*shape, sign))
                        if sign in (first_sign, -first_sign):
                            constant = constant if sign == first_sign else -constant
                            shape = Term(first, named)
                yield Term(shape.word, product((constant, shape.weight)))


def _without_empty(*runs: _Run) -> Runs:
    return tuple([run for run in runs if run[1]])
