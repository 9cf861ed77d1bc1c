"""The laws that every base state obeys."""

import copy
import itertools

import numpy as np

from qualg._linear.base import BaseState, tensor, weighted_tensor
from qualg._linear.comparison import isclose
from qualg._testing.trial import TOLERANCE, Law, Stranger, Trial, require, require_close


def _equality(trial: Trial) -> None:
    for a in trial.samples:
        require(a == copy.deepcopy(a), f"{a!r} differs from a copy of itself")
        for other in (Stranger(), None, str(a)):
            require(a != other, f"{a!r} equals {other!r}")
    for a, b in itertools.product(trial.samples, repeat=2):
        require((a == b) == (b == a), f"{a!r} == {b!r} depends on the order")
        require(a != b or a._compatible(b), f"{a!r} equals {b!r}, which is in another space")
    for a, b, c in trial.tuples(3):
        if a is not b and a == b:
            require((a == c) == (b == c), f"{a!r} equals {b!r}, but only one equals {c!r}")
            subject = f"{a!r} equals {b!r}, but the first's inner product with {c!r}"
            require_close(trial.inner(c, a), trial.inner(c, b), subject)


def _hashing(trial: Trial) -> None:
    for a, b in itertools.product(trial.samples, copy.deepcopy(trial.samples)):
        require(a != b or hash(a) == hash(b), f"{a!r} equals {b!r}, but their hashes differ")


def _compatibility(trial: Trial) -> None:
    for a in trial.samples:
        require(a._compatible(a), f"{a!r} is not compatible with itself")
        require(not a._compatible(Stranger()), f"{a!r} is compatible with another kind of state")
    for a, b in itertools.product(trial.samples, repeat=2):
        if a._compatible(b):
            require(b._compatible(a), f"{a!r} is compatible with {b!r}, but not the reverse")
            for c in trial.samples:
                complaint = f"only one of {a!r} and {b!r} is compatible with {c!r}"
                require(bool(a._compatible(c)) == bool(b._compatible(c)), complaint)
    require(
        any(a != b for a, b in trial.tuples(2)),
        "no two different samples lie in one space, which leaves the other laws untested",
    )


def _conjugate_symmetry(trial: Trial) -> None:
    for a, b in trial.tuples(2):
        subject = f"for a = {a!r} and b = {b!r}, the conjugate of <b|a>"
        require_close(trial.inner(b, a).conjugate(), trial.inner(a, b), subject)


def _require_positive(trial: Trial, states: list[BaseState]) -> None:
    gram = np.array([[trial.inner(a, b) for b in states] for a in states])
    for state, norm in zip(states, gram.diagonal().real, strict=True):
        require(norm > 0, f"the squared norm of {state!r} is {norm:.9g}")
    # With unit norms, one tolerance suits states of any length.
    lengths = np.sqrt(gram.diagonal().real)
    lowest = np.linalg.eigvalsh((gram + gram.conj().T) / 2 / np.outer(lengths, lengths))[0]
    require(lowest > -TOLERANCE, f"the Gram matrix of {states} has the eigenvalue {lowest:.9g}")


def _positivity(trial: Trial) -> None:
    for space in trial.spaces():
        _require_positive(trial, space)


def _tensor_products(trial: Trial) -> None:
    for a, b in trial.tuples(2):
        joint, _ = weighted_tensor(a, b)
        require(isinstance(joint, BaseState), f"{a!r} @ {b!r} is {joint!r}, not a base state")
        beside = trial.inner(tensor(Stranger(), a), tensor(Stranger(), b))
        require_close(beside, trial.inner(a, b), f"beside another kind of state, <{a!r}|{b!r}>")
    for a, b, c in trial.tuples(3):
        x, y, z = a.to_state(), b.to_state(), c.to_state()
        is_associative = isclose((x @ y) @ z, x @ (y @ z))
        require(is_associative, f"{a!r} @ {b!r} @ {c!r} depends on the brackets")
    for space in trial.spaces():
        neighbors = list(itertools.pairwise([*space, space[0]]))
        if any(site._field_ for site in space[0].split()):
            # Bosons in one mode bunch, so the inner product of products is no product.
            _require_positive(trial, [weighted_tensor(a, b)[0] for a, b in neighbors])
            continue
        for (a, b), (c, d) in itertools.product(neighbors, itertools.product(space, repeat=2)):
            (bra, u), (ket, v) = weighted_tensor(a, b), weighted_tensor(c, d)
            subject = f"the inner product of {a!r} @ {b!r} with {c!r} @ {d!r}"
            require(bra._compatible(ket), f"{subject} is refused as not compatible")
            found = trial.number(u, {}).conjugate() * trial.number(v, {}) * trial.inner(bra, ket)
            require_close(found, trial.inner(a, c) * trial.inner(b, d), subject)


def _text(trial: Trial) -> None:
    for a in trial.samples:
        require(type(a).__str__ is not object.__str__, f"{type(a).__name__} defines no __str__")
        bra = a._bra_str()
        require(isinstance(bra, str) and bra != str(a), f"the bra of {a} is written {bra!r}")


REQUIRED = (
    Law("equality", _equality),
    Law("hashing", _hashing),
    Law("compatibility", _compatibility),
    Law("conjugate symmetry", _conjugate_symmetry),
    Law("positivity", _positivity),
    Law("tensor products", _tensor_products),
    Law("text", _text),
)
