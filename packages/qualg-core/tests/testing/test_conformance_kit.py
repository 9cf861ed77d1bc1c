"""The conformance kit passes sound base states, and names the law that a broken one breaks."""

import math
import subprocess
import sys
from dataclasses import dataclass, replace
from itertools import permutations, product
from types import SimpleNamespace

import pytest
import sympy

from qualg import BaseState, Variable, plugins, tensor
from qualg.scalars import DeltaFunction, as_scalar
from qualg.testing import Conformance

REQUIRED = {
    "equality",
    "hashing",
    "compatibility",
    "conjugate_symmetry",
    "positivity",
    "tensor_products",
    "text",
}


@dataclass(frozen=True)
class Ray(BaseState):
    """|0> + z|1>, with only the required methods."""

    z: object

    def inner_product(self, other):
        return 1 + self.z.conjugate() * other.z

    def _compatible(self, other):
        return isinstance(other, Ray)

    def __str__(self):
        return f"|{self.z}>"


class RichRay(Ray):
    def _map_scalars_(self, function):
        return type(self)(function(self.z))

    def _latex_(self, bra):
        return rf"\langle {{{self.z}}} |" if bra else rf"| {{{self.z}}} \rangle"

    def _to_data_(self):
        return self.z

    @classmethod
    def _from_data_(cls, data):
        return cls(data)


@dataclass(frozen=True)
class Bits(BaseState):
    text: str
    _orthonormal_ = True

    def inner_product(self, other):
        return int(self == other)

    def _compatible(self, other):
        return isinstance(other, Bits) and len(self.text) == len(other.text)

    def tensor_product(self, other):
        return type(self)(self.text + other.text)

    def __str__(self):
        return f"|{self.text}>"

    @property
    def shape(self):
        return (2 ** len(self.text),)

    def _vector_index(self):
        return int(self.text, 2)

    def _basis_(self):
        return [type(self)("".join(bits)) for bits in product("01", repeat=len(self.text))]

    def split(self):
        return tuple(map(type(self), self.text))


@dataclass(frozen=True)
class Bosons(BaseState):
    """A field: sorted pairs of a mode and a variable."""

    pairs: tuple
    _field_ = True

    def _of(self, pairs):
        return replace(self, pairs=tuple(sorted(pairs)))

    def inner_product(self, other):
        return sum(
            math.prod(DeltaFunction(u, v) for (_, u), (_, v) in zip(self.pairs, order, strict=True))
            for order in permutations(other.pairs)
            if [mode for mode, _ in order] == [mode for mode, _ in self.pairs]
        )

    def _compatible(self, other):
        return isinstance(other, Bosons)

    def tensor_product(self, other):
        return self._of(self.pairs + other.pairs)

    def __str__(self):
        return f"|{self.pairs}>"

    def get_variables(self):
        return {name for _, name in self.pairs}

    def _rename_(self, names):
        return self._of((mode, names.get(name, name)) for mode, name in self.pairs)

    def _split_modes_(self, modes):
        inside = [pair for pair in self.pairs if pair[0] in modes]
        return self._of(inside), self._of(pair for pair in self.pairs if pair not in inside)


LABELS = {
    Ray: [0, 0.5 + 1j, -2, Variable("z")],
    RichRay: [0, 0.5 + 1j, -2, Variable("z")],
    Bits: ["0", "1", "01", "10", "11"],
    Bosons: [(), (("a", "u"), ("a", "v")), (("a", "u"), ("b", "v")), (("a", "v"), ("b", "u"))],
}


def laws(samples, **more):
    """The kit's test for each law that applies, by name."""
    suite = type("Suite", (Conformance,), {"samples": samples, **more})()
    tests = {name[5:]: getattr(suite, name) for name in dir(suite) if name.startswith("test_")}
    return {name: test for name, test in tests.items() if test is not None}


@pytest.fixture
def register():
    """Make a class known to `qualg.save` for the length of a test."""

    def register(kind):
        hook = plugins.hookimpl(lambda: {"kit": kind})
        plugins.register("kit", SimpleNamespace(qualg_base_states=hook))

    yield register
    plugins.unregister("kit")


@pytest.mark.parametrize(
    ("kind", "claimed"),
    [
        (Ray, set()),
        (RichRay, {"substitution", "latex", "saving"}),
        (Bits, {"orthonormality", "vectors", "the_basis", "sites"}),
        (Bosons, {"fields", "modes", "variables"}),
    ],
)
def test_a_sound_class_passes_just_the_laws_that_it_claims(kind, claimed, register):
    register(kind)
    tests = laws(list(map(kind, LABELS[kind])))
    assert set(tests) == REQUIRED | claimed
    for test in tests.values():
        test()


class TestRegisterOfThreeKinds(Conformance):
    samples = tuple(
        tensor(Bits(bits), Bosons(pairs), Ray(z))
        for bits, pairs, z in zip(["01", "01", "10"], LABELS[Bosons][1:], LABELS[Ray], strict=False)
    )


class TestSymbolsWithAssumptions(Conformance):
    samples = tuple(
        Ray(as_scalar(sympy.Symbol(name, **{name: True})))
        for name in ("positive", "negative", "integer", "imaginary")
    )


def same_kind(self, other):
    return type(self) is type(other)


# The law, a sound class, and the methods that spoil it.
FAULTS = [
    ("equality", Ray, {"__eq__": lambda a, b: a is b}),
    ("equality", Ray, {"__eq__": lambda a, b: a.z == b.z}),
    ("equality", Ray, {"__eq__": same_kind}),
    ("hashing", Ray, {"__hash__": object.__hash__}),
    ("compatibility", Ray, {"_compatible": lambda a, b: True}),
    ("compatibility", Ray, {"_compatible": lambda a, b: a == b}),
    ("compatibility", Bits, {"_compatible": lambda a, b: same_kind(a, b) and a.text <= b.text}),
    ("conjugate symmetry", Ray, {"inner_product": lambda a, b: 1 + a.z * b.z}),
    ("positivity", Ray, {"inner_product": lambda a, b: 1 if a == b else -0.5}),
    ("positivity", Ray, {"inner_product": lambda a, b: -int(a == b)}),
    ("tensor products", Ray, {"tensor_product": lambda a, b: type(a)(a.z + b.z)}),
    ("tensor products", Ray, {"tensor_product": lambda a, b: (a, b)}),
    ("tensor products", Bits, {"tensor_product": lambda a, b: type(a)(a.text[::-1] + b.text)}),
    ("tensor products", Bits, {"_weighted_product_": lambda a, b: (a.tensor_product(b), 2)}),
    ("text", Ray, {"__str__": object.__str__}),
    ("text", Ray, {"_bra_str": lambda a: str(a)}),
    ("orthonormality", Ray, {"_orthonormal_": True}),
    ("exchange", Ray, {"_odd_": property(lambda a: a.z == 0)}),
    ("exchange", Bits, {"_odd_": property(lambda a: "1" in a.text)}),
    ("sectors", Ray, {"_sector_": lambda a: a.z}),
    ("sectors", Bosons, {"_sector_": lambda a: a.pairs}),
    ("vectors", Ray, {"shape": (2,)}),
    ("vectors", Bits, {"_vector_index": lambda a: a.text.count("1")}),
    ("vectors", Bits, {"_vector_index": lambda a: int(a.text[::-1], 2)}),
    ("the basis", Bits, {"_basis_": lambda a: Bits._basis_(a)[::-1]}),
    ("the basis", Bits, {"_basis_": lambda a: Bits._basis_(a)[:-1]}),
    ("sites", Bits, {"split": lambda a: Bits.split(a)[::-1]}),
    ("sites", Bits, {"split": lambda a: (a,)}),
    ("sites", Bits, {"_site_count_": lambda a: 1}),
    ("sites", Bits, {"_site_": lambda a, index: a.split()[-1 - index]}),
    ("sites", Bits, {"_with_site_": lambda a, index, site: a}),
    ("joining", Bits, {"_joins_": lambda a, b: True}),
    ("fields", Bits, {"_field_": True}),
    ("modes", Bosons, {"_split_modes_": lambda a, modes: (a if modes else a._of([]), a)}),
    ("variables", Bosons, {"_rename_": lambda a, names: a}),
    ("variables", Bosons, {"_rename_": BaseState._rename_}),
    ("variables", Bosons, {"has_variable": lambda a, name: False}),
    ("roles", Bosons, {"_roles_": lambda a: dict.fromkeys(a.get_variables(), "")}),
    ("pairings", Bosons, {"_pairings_": lambda a, b, kinds: a.inner_product(b) * (1 + len(kinds))}),
    ("substitution", RichRay, {"_map_scalars_": lambda a, function: a}),
    ("substitution", RichRay, {"_map_scalars_": lambda a, function: type(a)(2 * function(a.z))}),
    ("LaTeX", RichRay, {"_latex_": lambda a, bra: r"| z \rangle"}),
    ("LaTeX", RichRay, {"_latex_": lambda a, bra: f"${RichRay._latex_(a, bra)}$"}),
    ("LaTeX", RichRay, {"_latex_": lambda a, bra: RichRay._latex_(a, bra) + "}"}),
    ("saving", RichRay, {"_to_data_": lambda a: a.z.real}),
    ("saving", RichRay, {"_to_data_": lambda a: object()}),
]


@pytest.mark.parametrize(("law", "sound", "methods"), FAULTS)
def test_a_broken_class_fails_with_the_name_of_the_law(law, sound, methods, register):
    kind = type("Broken", (sound,), {"__hash__": sound.__hash__, **methods})
    register(kind)
    test = laws(list(map(kind, LABELS[sound])))[law.replace(" ", "_").lower()]
    with pytest.raises(AssertionError, match=f"^the law of {law} is broken: "):
        test()


def test_saving_needs_a_registered_class():
    with pytest.raises(AssertionError, match=r"law of saving .* no working plugin registers"):
        laws([RichRay(0), RichRay(1)])["saving"]()


def test_values_choose_the_point_for_a_symbol():
    class Pair(Ray):
        def inner_product(self, other):
            return 1 if self == other else Variable("s") * Variable("s").conjugate()

    # The Gram matrix [[1, |s|^2], [|s|^2, 1]] is positive for |s| <= 1.
    laws([Pair(0), Pair(1)], values={"s": 0.9})["positivity"]()
    with pytest.raises(AssertionError, match="eigenvalue -3"):
        laws([Pair(0), Pair(1)], values={Variable("s"): 2})["positivity"]()


@pytest.mark.parametrize(
    ("samples", "error", "cause"),
    [
        (None, TypeError, "a list or a tuple"),
        ([Ray(0), Ray(1).to_state()], TypeError, "must hold base states"),
        ([Ray(0)], ValueError, "at least two"),
    ],
)
def test_bad_samples_are_refused(samples, error, cause):
    with pytest.raises(error, match=cause):
        laws(samples)


AUTHORS_TEST = """
from qualg import BaseState
from qualg.testing import Conformance

class Level(BaseState):
    def __init__(self, n): self.n = n
    def __eq__(self, other): return isinstance(other, Level) and self.n == other.n
    def __hash__(self): return id(self)
    def __str__(self): return f"|{self.n}>"
    def _compatible(self, other): return isinstance(other, Level)
    def inner_product(self, other): return int(self == other)

class TestLevels(Conformance):
    samples = [Level(0), Level(1)]
"""


def test_pytest_runs_one_test_for_each_law(tmp_path):
    (tmp_path / "test_levels.py").write_text(AUTHORS_TEST)
    command = [sys.executable, "-m", "pytest", "-q", "test_levels.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "the law of hashing is broken: Level(|0>) equals Level(|0>)" in output
    assert f"1 failed, {len(REQUIRED) - 1} passed" in output
