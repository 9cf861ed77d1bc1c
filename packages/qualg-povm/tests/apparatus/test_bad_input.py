from fractions import Fraction

import numpy as np
import pytest
import sympy

from qualg.scalars import Variable
from qualg_povm import Detector, beam_splitter, bell_analyzer, effective_povm, fourier_splitter

SPLITTER = beam_splitter()
X = Variable("x")
PHASE = sympy.exp(sympy.I * sympy.Symbol("theta", real=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"transfer": [[1, 1], [1, -1]]}, r"transfer has gain.* 1\.41421.*1/sqrt\(2\)"),
        ({"transfer": [[0.71, 0.71], [0.71, -0.71]]}, "transfer has gain"),
        ({"transfer": [[0.7071, 0.7071], [0.7071, 0.7071]]}, "transfer has gain"),
        ({"transfer": [[Fraction(100001, 100000)]]}, "transfer has gain"),
        ({"transfer": [[1, PHASE], [1, -PHASE]]}, "transfer has gain.*input 0.*probability 2"),
        ({"transfer": [[0.5, np.nan]]}, r"transfer\[0, 1\] must be finite, not nan"),
        ({"transfer": [[1, 0], [0]]}, r"transfer.*lengths \[2, 1\]"),
        ({"transfer": [0.5, 0.5]}, "transfer must be a matrix"),
        ({"transfer": []}, "transfer must be a matrix"),
        ({"max_photons": -1}, "max_photons must be at least 0, not -1"),
        ({"max_photons": (1, 2, 3)}, "max_photons has 3 entries.* 2 inputs"),
        ({"overlaps": 1.1}, "overlaps cannot exceed 1.*1.1"),
        ({"overlaps": np.nan}, "overlaps must be finite"),
        ({"overlaps": [[1, 0.5j], [0.5j, 1]]}, "overlaps must be Hermitian"),
        ({"overlaps": [[1, X], [X, 1]]}, "overlaps must be Hermitian"),
        ({"overlaps": [[0.9, 0], [0, 1]]}, "overlaps must have 1 on the diagonal.*0.9"),
        ({"overlaps": [[X, 0], [0, 1]]}, "overlaps must have 1 on the diagonal.*x"),
        ({"overlaps": np.eye(3)}, "overlaps is 3 x 3, for 2 inputs"),
        ({"overlaps": ["phi"]}, "overlaps has 1 entries"),
        ({"transfer": fourier_splitter(3), "overlaps": -0.9}, "semidefinite.*eigenvalue -0.8"),
        ({"detectors": [Detector()] * 3}, "detectors has 3 entries.* 2 outputs"),
        ({"max_memory": 0}, "max_memory must be positive, not 0"),
    ],
)
def test_impossible_values_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        effective_povm(**{"transfer": SPLITTER} | arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("transfer", "splitter"),
        ("max_photons", 2.5),
        ("max_photons", True),
        ("overlaps", "mu"),
        ("overlaps", [0.5, 0.5]),
        ("overlaps", np.linspace(0, 1, 5)),
        ("detectors", 0.8),
        ("executor", 4),
        ("max_memory", "4 GB"),
    ],
)
def test_wrong_types_are_named(name, value):
    with pytest.raises(TypeError, match=name):
        effective_povm(**{"transfer": SPLITTER, name: value})


@pytest.mark.parametrize("value", [-1e-20, 1.01, 80, 0.5j, np.nan, sympy.pi])
@pytest.mark.parametrize(
    ("make", "name"),
    [(Detector, "efficiency"), (Detector, "dark_count"), (beam_splitter, "transmission")],
)
def test_a_probability_lies_between_0_and_1(make, name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        make(**{name: value})


def test_counts_and_angles_are_checked():
    with pytest.raises(ValueError, match="resolution must be at least 1, not 0"):
        Detector(resolution=0)
    with pytest.raises(ValueError, match="ports must be at least 1"):
        fourier_splitter(0)
    with pytest.raises(ValueError, match="ports must be at most"):
        fourier_splitter(100_000)
    with pytest.raises(ValueError, match="phase must be real"):
        beam_splitter(phase=1j)


@pytest.mark.parametrize("method", ["to_numpy", "kraus", "subs"])
@pytest.mark.parametrize(
    ("arguments", "values", "message"),
    [
        ({"overlaps": X}, {"x": 1.5}, "overlaps cannot exceed 1"),
        ({"overlaps": X}, {"x": np.nan}, "x.*finite"),
        ({"overlaps": X}, {"x": 0.5, "eta": 1}, "values names eta, but the symbols are: x"),
        ({"detectors": Detector(X)}, {X: 1.5}, "efficiency.*not 1.5"),
        ({"detectors": Detector(1, X)}, {X: -0.1}, "dark_count.*not -0.1"),
        ({"transfer": beam_splitter(X)}, {X: 1.5}, r"transfer cannot take these values.*-0\.5"),
        ({"transfer": [[X, X], [X, -X]]}, {X: 1}, "transfer has gain"),
        ({"transfer": fourier_splitter(3), "overlaps": X}, {X: -0.9}, "semidefinite"),
    ],
)
def test_substituted_values_get_the_same_checks(method, arguments, values, message):
    povm = effective_povm(**{"transfer": SPLITTER, "overlaps": 1} | arguments)
    with pytest.raises(ValueError, match=message):
        getattr(povm, method)(values)


def test_a_sweep_is_checked_at_every_point():
    povm = effective_povm(SPLITTER, detectors=Detector(X))
    with pytest.raises(ValueError, match=r"efficiency.*not 1\.25"):
        povm.to_numpy({X: [0.5, 1.25], "<phi|psi>": 1})
    with pytest.raises(ValueError, match="do not broadcast"):
        povm.to_numpy({X: [0.5, 1], "<phi|psi>": [0, 0.5, 1]})
    with pytest.raises(ValueError, match=r"must give a number for <phi\|psi>, x"):
        povm.to_numpy()


def test_grouping_refuses_an_unknown_outcome():
    with pytest.raises(ValueError, match="'click' is none"):
        effective_povm(SPLITTER).group({"click": [(1, 0)]})


@pytest.mark.parametrize("exact", [SPLITTER, fourier_splitter(3), bell_analyzer(0.3)])
@pytest.mark.parametrize("decimals", [3, 4, 8])
def test_a_typed_unitary_stands_for_the_unitary(exact, decimals):
    typed = np.array(exact, complex).round(decimals)
    with pytest.warns(UserWarning, match=f"unitary to its {decimals} decimals") as caught:
        povm = effective_povm(typed, 1, 0.9)
    assert caught[0].filename == __file__
    assert len(povm[(0,) * len(exact)]) == 1, "no photon is lost"
    np.testing.assert_allclose(povm.transfer, typed, atol=10.0**-decimals)


def test_a_rounded_factor_is_divided_out():
    with pytest.warns(UserWarning, match="gain of 1.00008"):
        povm = effective_povm(0.5774 * np.exp(2j * np.pi / 3) ** np.outer(range(3), range(3)), 1, 1)
    assert povm.to_numpy()[1, 1, 1][-1, -1] == pytest.approx(1 / 3, abs=1e-14)


@pytest.mark.parametrize("amplitude", [0.9999, 0.7, (1 - 1e-6) ** 0.5])
def test_a_small_real_loss_is_kept(amplitude):
    missed = effective_povm([[amplitude]]).to_numpy()[0,][1, 1]
    assert missed == pytest.approx(1 - amplitude**2, rel=1e-9)


@pytest.mark.parametrize("photons", [1000, 10**6, 10**400])
def test_a_job_too_large_for_memory_is_refused(photons):
    with pytest.raises(MemoryError, match=r"needs about \S+ GB and the limit is 4 GB.*max_memory"):
        effective_povm(SPLITTER, photons)


def test_each_form_is_weighed_when_it_is_asked_for():
    povm = effective_povm(SPLITTER, 15, max_memory=5e6)
    assert povm.to_numpy({"<phi|psi>": 0})[1, 0][1, 1] == pytest.approx(0.5)
    with pytest.raises(MemoryError, match="the exact form"):
        povm[1, 0]
    with pytest.raises(MemoryError, match="at 100 points"):
        povm.to_numpy({"<phi|psi>": np.zeros(100)})
