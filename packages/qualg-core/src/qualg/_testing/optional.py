"""The laws of the optional protocols. A base state claims one by overriding a method of it."""

import itertools
import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from qualg._files.document import load, save
from qualg._linear.base import BaseState, Register, dimension, tensor, weighted_tensor
from qualg._linear.toolbox import free_symbols, get_variables, subs
from qualg._scalars.variables import unused_names
from qualg._testing.trial import Law, Stranger, Trial, apart, require, require_close

# How much of a basis is listed; that of fifty qubits would never end.
_BASIS_MEMBERS = 256


def _overrides(
    *methods: str, among_parts: Callable[[Iterable[bool]], bool] = any
) -> Callable[[BaseState], bool]:
    def is_claimed(sample: BaseState) -> bool:
        kinds = map(type, sample.parts if isinstance(sample, Register) else [sample])
        return among_parts(
            any(getattr(kind, m) is not getattr(BaseState, m) for m in methods) for kind in kinds
        )

    return is_claimed


def _orthonormality(trial: Trial) -> None:
    for a, b in trial.tuples(2):
        require_close(trial.inner(a, b), int(a == b), f"the inner product of {a!r} with {b!r}")


def _sectors(trial: Trial) -> None:
    for a, b in trial.tuples(2):
        if len({a._sector_(), b._sector_()}) > 1:
            subject = f"{a!r} and {b!r} are in different sectors, but their inner product"
            require_close(trial.inner(a, b), 0, subject)
    for a in trial.samples:
        complaint = f"the sector of {a!r} depends on the names of its variables"
        require(apart(a, a)[0]._sector_() == a._sector_(), complaint)


def _vectors(trial: Trial) -> None:
    for a in trial.samples:
        index = a._vector_index()
        require(index in range(dimension(a)), f"{a!r} has the index {index} and shape {a.shape}")
    for a, b in trial.tuples(2):
        i, j, size = a._vector_index(), b._vector_index(), dimension(a)
        require(a.shape == b.shape, f"{a!r} and {b!r} are compatible, but differ in shape")
        require((i == j) == (a == b), f"{a!r} and {b!r} have the indices {i} and {j}")
        subject = f"{a!r} and {b!r} become unit vectors, but their inner product"
        require_close(trial.inner(a, b), int(i == j), subject)
        joint = a @ b
        require(
            (joint.shape, joint._vector_index()) == ((size * size,), i * size + j),
            f"{a!r} @ {b!r} is not the Kronecker product, with the first site most significant",
        )


def _the_basis(trial: Trial) -> None:
    for a in trial.samples:
        members = list(itertools.islice(a._basis_(), _BASIS_MEMBERS))
        indices = [member._vector_index() for member in members]
        complaint = f"the basis of {a!r} has the indices {indices} and shape {a.shape}"
        require(indices == list(range(min(dimension(a), _BASIS_MEMBERS))), complaint)
        require(all(map(a._compatible, members)), f"the basis of {a!r} lies in another space")
        require(a._vector_index() >= _BASIS_MEMBERS or a in members, f"{a!r} is not in its basis")


def _sites(trial: Trial) -> None:
    for a in trial.samples:
        sites = a.split()
        require(not sites or tensor(*sites) == a, f"{a!r} is not the product of its sites {sites}")
        require(all(site.split() == (site,) for site in sites), f"the sites {sites} split again")
        require(a._site_count_() == len(sites), f"_site_count_() of {a!r} is not {len(sites)}")
        for index, site in enumerate(sites):
            require(a._site_(index) == site, f"_site_({index}) of {a!r} is not {site!r}")
    for a, b in trial.tuples(2):
        mine, theirs = a.split(), b.split()
        if not any(site._field_ for site in mine):
            complaint = f"the sites of {a!r} @ {b!r} are not those of one and then the other"
            require((a @ b).split() == (*mine, *theirs), complaint)
        require(len(mine) == len(theirs), f"{a!r} and {b!r} differ in their number of sites")
        for index, site in enumerate(theirs):
            expected = tensor(*mine[:index], site, *mine[index + 1 :])
            complaint = f"_with_site_({index}, {site!r}) of {a!r} is not {expected!r}"
            require(a._with_site_(index, site) == expected, complaint)


def _joining(trial: Trial) -> None:
    for a, b in itertools.product(trial.samples, repeat=2):
        require(not a._joins_(Stranger()), f"{a!r} joins a kind of state that it cannot know")
        require(a._joins_(b) == b._joins_(a), f"only one of {a!r} and {b!r} joins the other")


def _exchange(trial: Trial) -> None:
    for a in trial.samples:
        odd_sites = sum(site._odd_ for site in a.split())
        require(a._odd_ == odd_sites % 2, f"the parity of {a!r} is not that of its sites together")
        require(
            not (a._odd_ and a._field_), f"{a!r} is odd, so its modes must be sites, not a field"
        )
    for a, b in trial.tuples(2):
        joint, _ = weighted_tensor(a, b)
        require(joint._odd_ == (a._odd_ != b._odd_), f"the parities do not add in {a!r} @ {b!r}")
        if a._odd_ != b._odd_:
            subject = f"{a!r} and {b!r} differ in parity, but their inner product"
            require_close(trial.inner(a, b), 0, subject)


def _fields(trial: Trial) -> None:
    for a, b in trial.tuples(2):
        joint, weight = weighted_tensor(a, b)
        require(joint._field_ and joint.split() == (joint,), f"{a!r} @ {b!r} is not one site")
        require((joint, weight) == weighted_tensor(b, a), f"{a!r} @ {b!r} depends on the order")


def _modes(trial: Trial) -> None:
    for a, b in trial.tuples(2):
        require(a._split_modes_(set())[1] == a, f"choosing no modes takes a part of {a!r}")
        # The protocol does not list the modes, but a state's text is likely to name them.
        for modes in ({word} for word in sorted(set(re.findall(r"\w+", str(a))))):
            (inside, rest), (other_inside, other_rest) = (s._split_modes_(modes) for s in (a, b))
            require(inside @ rest == a, f"{a!r} is not its part in {modes} times the rest")
            require(inside._split_modes_(modes)[0] == inside, f"{inside!r} is not within {modes}")
            by_parts = trial.inner(inside, other_inside) * trial.inner(rest, other_rest)
            require_close(by_parts, trial.inner(a, b), f"split at {modes}, <{a!r}|{b!r}>")


def _variables(trial: Trial) -> None:
    for a in trial.samples:
        names = a.get_variables()
        for old, new in unused_names(names, set(names)).items():
            require(a.has_variable(old) and not a.has_variable(new), f"has_variable errs on {a!r}")
            renamed = a.replace_var(old, new)
            complaint = f"renaming {old} to {new} turns {a!r} into {renamed!r}"
            require(renamed.get_variables() == names - {old} | {new}, complaint)
            require(renamed.replace_var(new, old) == a, f"{complaint}, and cannot be undone")
            require(a._rename_({old: new}) == renamed, f"_rename_ and replace_var differ on {a!r}")
        for u, v in itertools.combinations(sorted(names), 2):
            swapped = a._rename_({u: v, v: u})
            require(
                swapped.get_variables() == names and swapped._rename_({u: v, v: u}) == a,
                f"swapping {u} and {v} at once turns {a!r} into {swapped!r}",
            )
    for a, b in trial.tuples(2):
        ket, _ = apart(a, b)
        unlisted = get_variables(a.inner_product(ket)) - a.get_variables() - ket.get_variables()
        require(not unlisted, f"<{a!r}|{ket!r}> holds the unlisted variables {sorted(unlisted)}")


def _roles(trial: Trial) -> None:
    for a in trial.samples:
        roles = a._roles_()
        require(set(roles) == a.get_variables(), f"{a!r} has roles for {sorted(roles)}")
        for u, v in itertools.combinations(roles, 2):
            complaint = f"{u} and {v} have one role in {a!r}, but swapping them changes it"
            require(roles[u] != roles[v] or a._rename_({u: v, v: u}) == a, complaint)


def _pairings(trial: Trial) -> None:
    for a, b in trial.tuples(2):
        ket, old_names = apart(a, b)
        subject = f"_pairings_ of {a!r} with {ket!r}"
        require_close(trial.number(a._pairings_(ket, {}), old_names), trial.inner(a, b), subject)
        names = sorted(a.get_variables() | ket.get_variables())
        for count in (1, 2, 3):
            # Variables of one kind are interchangeable when they stand at one point.
            kinds = {name: str(place % count) for place, name in enumerate(names)}
            merged = trial.number(a._pairings_(ket, kinds), kinds)
            require_close(merged, trial.number(a.inner_product(ket), kinds), f"{subject}, {kinds},")


def _substitution(trial: Trial) -> None:
    def at_numbers(sample: BaseState) -> BaseState:
        return sample._map_scalars_(lambda scalar: subs(scalar, trial.values_for(scalar)))

    for a, b in trial.tuples(2):
        require(a._map_scalars_(lambda scalar: scalar) == a, f"changing no scalar changes {a!r}")
        bra, ket = at_numbers(a), at_numbers(b)
        symbols = free_symbols(bra.inner_product(apart(bra, ket)[0]))
        # Overlaps of named packets are no part of a label.
        left = [name for name in symbols if name.isidentifier()]
        require(not left, f"after subs, <{a!r}|{b!r}> still holds {left}")
        require_close(trial.inner(bra, ket), trial.inner(a, b), f"after subs, <{a!r}|{b!r}>")


def _latex(trial: Trial) -> None:
    for a in trial.samples:
        ket, bra = a._latex_(bra=False), a._latex_(bra=True)
        require(ket != bra, f"the ket and the bra of {a!r} are both {ket!r}")
        require_math(ket)
        require_math(bra)


def require_math(text: str) -> None:
    """Raise a Violation unless the text can be set in math mode."""
    plain = re.sub(r"\\.", "", text)
    require("$" not in plain, f"{text!r} is set in math mode, so it must hold no $")
    depths = [0, *itertools.accumulate({"{": 1, "}": -1}.get(c, 0) for c in plain)]
    require(min(depths) == depths[-1] == 0, f"the braces of {text!r} do not match")


def _saving(trial: Trial) -> None:
    require_round_trip(trial.samples)


def require_round_trip(samples: Iterable[object]) -> None:
    """Raise a Violation unless each sample comes back from a file as it was."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sample.json")
        for a in samples:
            save(a, path)
            loaded = load(path)
            require(loaded == a and type(loaded) is type(a), f"{a!r} is loaded as {loaded!r}")


_HAS_INDEX = _overrides("_vector_index", among_parts=all)

OPTIONAL = (
    Law("orthonormality", _orthonormality, lambda sample: sample._orthonormal_),
    Law("sectors", _sectors, _overrides("_sector_")),
    Law("vectors", _vectors, lambda sample: sample.shape is not None or _HAS_INDEX(sample)),
    Law("the basis", _the_basis, _overrides("_basis_", among_parts=all)),
    Law(
        "sites",
        _sites,
        lambda sample: (
            isinstance(sample, Register)
            or _overrides("split", "_site_count_", "_site_", "_with_site_")(sample)
        ),
    ),
    Law("joining", _joining, _overrides("_joins_")),
    Law("exchange", _exchange, _overrides("_odd_")),
    Law("fields", _fields, lambda sample: sample._field_),
    Law("modes", _modes, lambda sample: type(sample)._split_modes_ is not BaseState._split_modes_),
    Law("variables", _variables, _overrides("get_variables", "replace_var", "_rename_")),
    Law("roles", _roles, _overrides("_roles_")),
    Law("pairings", _pairings, _overrides("_pairings_")),
    Law("substitution", _substitution, _overrides("_map_scalars_")),
    Law("LaTeX", _latex, _overrides("_latex_")),
    Law("saving", _saving, _overrides("_to_data_", among_parts=all)),
)
