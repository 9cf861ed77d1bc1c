"""The laws of base operators. Each is checked by what the operators do to the sample states."""

import copy
import itertools
from collections.abc import Callable, Iterator
from typing import Any

from qualg._linear.actions import with_free_variables
from qualg._linear.base_operator import BaseOperator
from qualg._linear.operators import outer_product
from qualg._linear.polynomials import as_polynomial
from qualg._linear.states import State
from qualg._linear.toolbox import free_symbols, subs
from qualg._scalars.variables import unused_names
from qualg._testing.optional import require_math, require_round_trip
from qualg._testing.trial import TOLERANCE, Law, Stranger, Trial, require, require_close


def _overrides(*methods: str) -> Callable[[BaseOperator], bool]:
    return lambda x: any(getattr(type(x), m) is not getattr(BaseOperator, m) for m in methods)


def _image(state: State, *actions: Any) -> State:
    """The actions applied one by one, the last first, so that no rule for products is used."""
    for action in reversed(actions):
        state = with_free_variables(action) * state
    return state


def _require_equal(trial: Trial, found: State, expected: State, complaint: str) -> None:
    def inner(bra: State, ket: State) -> complex:
        # A free variable gets a second name in the ket, which stands at the same point.
        variables = ket.get_variables()
        names = unused_names(variables, variables | bra.get_variables())
        for old, new in names.items():
            ket = ket.replace_var(old, new)
        return trial.number(bra.overlap(ket), {new: old for old, new in names.items()})

    norms = abs(inner(found, found)) + abs(inner(expected, expected))
    distance = abs(norms - 2 * inner(found, expected).real)
    require(distance <= TOLERANCE * norms, f"{complaint}: {found or 0}, and not {expected or 0}")


def _states(trial: Trial) -> list[State]:
    return [sample.to_state() for sample in trial.samples]


def _products(trial: Trial, length: int) -> Iterator[tuple[Any, ...]]:
    """Choices among the operators and their conjugates. `a(w) a+(w)` would be infinite."""
    operators = dict.fromkeys([*trial.operators, *(x.dagger() for x in trial.operators)])
    for chosen in itertools.product(operators, repeat=length):
        names = [name for x in chosen for name in x.get_variables()]
        if len(set(names)) == len(names):
            yield chosen


def _equality(trial: Trial) -> None:
    for x in trial.operators:
        twin = copy.deepcopy(x)
        require(x == twin and hash(x) == hash(twin), f"{x} differs from a copy of itself")
        require(all(x != other for other in (Stranger(), None)), f"{x} equals what is no operator")
    for x, y in itertools.permutations(trial.operators, 2):
        require((x == y) == (y == x), f"{x} == {y} depends on the order")
        for state in _states(trial) if x == y else ():
            complaint = f"{x} equals {y}, but makes of {state}"
            _require_equal(trial, _image(state, x), _image(state, y), complaint)


def _conjugates(trial: Trial) -> None:
    for x, (a, b) in itertools.product(trial.operators, trial.tuples(2)):
        bra, ket = a.to_state(), b.to_state()
        found = trial.number(_image(bra, x.dagger()).overlap(ket), {})
        expected = trial.number(bra.overlap(_image(ket, x)), {})
        require_close(found, expected, f"between {a} and {b}, the conjugate of {x}.dagger()")


def _rules(trial: Trial) -> None:
    for x, y in _products(trial, 2):
        ordered = (1 * x * (1 * y)).simplify()
        for state in _states(trial):
            complaint = f"{x} * {y} is rewritten to {ordered}, which makes of {state}"
            _require_equal(trial, _image(state, ordered), _image(state, x, y), complaint)


def _locality(trial: Trial) -> None:
    for x, (a, b) in itertools.product(trial.operators, trial.tuples(2)):
        for site, (old, new) in enumerate(zip(a.split(), b.split(), strict=True)):
            if x._sites_ is None or site in x._sites_ or old._field_:
                continue
            gate: Any = outer_product(new.to_state(), old.to_state()).on(site)
            sign = -1 if x._odd_ and gate._odd_ else 1
            found, expected = _image(a.to_state(), x, gate), sign * _image(a.to_state(), gate, x)
            complaint = f"by its _sites_ and _odd_, {x} moves past {gate}, but on {a} that gives"
            _require_equal(trial, found, expected, complaint)


def _uniqueness(trial: Trial) -> None:
    for x, y, z in _products(trial, 3):
        left, right = (1 * x * (1 * y)).simplify() * z, x * (1 * y * (1 * z)).simplify()
        require(left == right, f"{x} * {y} * {z} has the two normal forms {left} and {right}")
    for x, y in _products(trial, 2):
        has_rule = x._times_(y) is not None or y._times_(x) is not None
        is_apart = None not in (x._sites_, y._sites_) and set(x._sites_).isdisjoint(y._sites_)
        is_settled = x == y or type(x) is not type(y) or has_rule or is_apart
        require(is_settled, f"no rule says which of {x} and {y} comes first")


def _expansion(trial: Trial) -> None:
    for x, state in itertools.product(trial.operators, _states(trial)):
        require(x._key_() is not x, f"{x} has _expanded_, so it needs _key_ in place of __eq__")
        if (expanded := as_polynomial(x._expanded_())) is not None:
            complaint = f"{x} expands to {expanded}, which makes of {state}"
            _require_equal(trial, _image(state, expanded), _image(state, x), complaint)


def _substitution(trial: Trial) -> None:
    for x, state in itertools.product(trial.operators, _states(trial)):
        require(x._map_scalars_(lambda scalar: scalar) == x, f"changing no scalar changes {x}")
        image = _image(state, subs(x, trial.values_for(x)))
        left = {name for name in free_symbols(image) if name.isidentifier()} - {
            *free_symbols(state)
        }
        require(not left, f"after subs, {x} still holds {sorted(left)}")
        _require_equal(trial, image, _image(state, x), f"after subs, {x} makes of {state}")


def _variables(trial: Trial) -> None:
    for x in trial.operators:
        names = x.get_variables()
        for old, new in unused_names(names, set(names)).items():
            renamed = x.replace_var(old, new)
            complaint = f"renaming {old} to {new} turns {x} into {renamed}"
            require(renamed.get_variables() == names - {old} | {new}, complaint)
            require(renamed.replace_var(new, old) == x, f"{complaint}, and cannot be undone")


def _latex(trial: Trial) -> None:
    for x in trial.operators:
        require_math(x._latex_())


OF_OPERATORS = (
    Law("operator equality", _equality),
    Law("conjugates", _conjugates),
    Law("products", _rules),
    Law("locality", _locality, lambda x: x._sites_ is not None),
    Law("uniqueness", _uniqueness, lambda x: x._independent_),
    Law("expansion", _expansion, _overrides("_expanded_")),
    Law("operator variables", _variables, lambda x: x.get_variables()),
    Law("operator substitution", _substitution, _overrides("_map_scalars_")),
    Law("operator LaTeX", _latex, _overrides("_latex_")),
    Law("operator saving", lambda t: require_round_trip(t.operators), _overrides("_to_data_")),
)
