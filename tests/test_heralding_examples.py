"""The examples of experiments, against formulas that were derived by counting cases."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy

import qualg

pyplot = pytest.importorskip("matplotlib.pyplot")

EXAMPLES = Path(__file__).parent.parent / "examples"
A, E, ETA, M, MU, W = sympy.symbols("a e eta m mu w", positive=True)
V = MU**2


def run(name):
    pyplot.switch_backend("agg")
    results = runpy.run_path(str(EXAMPLES / f"{name}.py"))
    if "figure" in results:
        results["figure"].canvas.draw()
        pyplot.close(results["figure"])
    return results


def same(result, formula):
    return sympy.cancel(qualg.to_sympy(result) - formula) == 0


def single_click(a, seen, coherence, exchange):
    """The probability of one detector's click, and that times the fidelity.

    `seen` is the chance that a photon is counted. `coherence` is the overlap of the two photons'
    counted parts, and `exchange` the mean of its squared modulus.
    """
    return a * seen - a**2 * (3 * seen**2 - exchange) / 4, a * (1 - a) * (seen + coherence) / 2


def test_single_click_trades_fidelity_for_rate():
    results = run("single_click")
    probability, good = single_click(A, ETA, ETA * MU, ETA**2 * V)
    assert same(results["probability"], probability)
    assert same(results["fidelity"], good / probability)

    a, dark, mu = results["bright"], 1e-7, 0.95
    for loss, sweep in results["sweeps"].items():
        eta = 10 ** (-loss / 10)
        probability, good = single_click(a, eta, eta * mu, (eta * mu) ** 2)
        # A dark count heralds too, if no photon arrives.
        probability += dark * (1 - a * eta) ** 2
        good += dark * a * (1 - a) * (1 - eta)
        np.testing.assert_allclose(sweep.probability, (1 - dark) * probability, rtol=1e-9)
        np.testing.assert_allclose(sweep.fidelity(results["target"]), good / probability, rtol=1e-9)


def test_a_short_window_undoes_dephasing():
    results = run("link_window")
    end, e = results["ends"], results["EFFICIENCY"]

    def decayed(rate):
        return -np.expm1(-rate * end) / rate

    for d, sweep in results["sweeps"].items():
        # The mean of exp(-2 d |t - s|) over both photons' times in the window.
        if d == 0.5:
            exchange = decayed(2) - end * np.exp(-2 * end)
        else:
            exchange = 2 * (decayed(1 + 2 * d) - decayed(2)) / (1 - 2 * d)
        parts = e * decayed(1), e * decayed(1 + 2 * d), e**2 * exchange
        probability, good = single_click(results["BRIGHT"], *parts)
        np.testing.assert_allclose(sweep.probability, probability, rtol=1e-9)
        np.testing.assert_allclose(sweep.fidelity(results["target"]), good / probability, rtol=1e-9)


def test_double_click_loses_fidelity_only_to_dark_counts():
    results = run("double_click")
    assert same(results["probability"], E**2 / 4)
    assert same(results["fidelity"], (1 + MU**2) / 2)

    e, dark, mu = 10.0 ** (-results["loss"] / 10), 1e-6, 0.95
    # Two photons clicked, or they bunched beside a dark count, or one or both were lost.
    true, bunched = e**2 / 4, e**2 * (1 + mu**2) * dark / 4
    random = 2 * e * (1 - e) * dark + 2 * (1 - e) ** 2 * dark**2
    probability = (1 - dark) ** 2 * (true + bunched + random)
    np.testing.assert_allclose(results["probabilities"], probability, rtol=1e-12)
    fidelity = (true * (1 + mu**2) / 2 + random / 4) / (true + bunched + random)
    np.testing.assert_allclose(results["fidelities"], fidelity, rtol=1e-12)


def test_the_ring_makes_ghz_states():
    results = run("ghz_ring")
    for n in 2, 3, 4, 6:
        populations = (1 + V) ** n + (1 - V) ** n
        coherences = MU**n * ((1 + MU) ** n + (1 - MU) ** n)
        assert same(results["probabilities"][n], E ** (2 * n) / 2 ** (3 * n - 1))
        assert same(results["fidelities"][n], (populations + coherences) / 2 ** (n + 1))


def test_distinguishable_photons_pass_the_cz_gate_more_often_and_wrongly():
    results = run("cz_gate")
    assert same(results["probability"], (2 - V) / 9)
    assert same(results["fidelity"], (1 + V) / (2 * (2 - V)))


def test_fusion_works_half_of_the_time_and_keeps_the_visibility_as_coherence():
    results = run("fusion")
    assert [same(p, E / 4) for p in results["probabilities"]] == [True, True]
    assert [same(f, (1 + V) / 2) for f in results["fidelities"]] == [True, True]


def test_each_swap_of_a_chain_costs_the_visibility():
    results = run("swapping_chain")
    for links in 2, 3, 4, 5:
        assert same(results["probabilities"][links], (E**2 / 4) ** (links - 1))
        assert same(results["fidelities"][links], (1 + W**links * (1 + 2 * V ** (links - 1))) / 4)


def outer_light(mean, kept, missed):
    """What one polarization leaves in the outer arms, if the inner photons escape detection.

    `missed` is the matrix for one inner photon to do so. The outer light is then thermal. These are
    its weights for no photon, for one in a given arm, for their coherence, and for one in each.
    """
    ratio = mean / (1 + mean) * missed
    lost = sympy.eye(2) - (1 - kept) * ratio
    one = kept * ratio * lost.inv()
    return sympy.Matrix([1, one[0, 0], one[0, 1], one.per()]) / (lost.det() * (1 + mean) ** 2)


def test_a_strong_pump_spoils_the_swap():
    results = run("pair_sources")
    e, mu = sympy.Rational(results["EFFICIENCY"]), sympy.Rational(results["OVERLAP"])
    other_is_dark = sympy.eye(2) - e / 2 * sympy.Matrix([[1, mu], [mu, 1]])
    both_are_dark = (1 - e) * sympy.eye(2)
    for share, sweep in results["sweeps"].items():
        fidelities = sweep.fidelity(results["singlet"])
        for k in 0, 30, 59:
            arms = sympy.Rational(results["pumps"][k]), sympy.Rational(share)
            click = outer_light(*arms, other_is_dark) - outer_light(*arms, both_are_dark)
            none, one, coherence, both = map(float, click)
            pattern = 2 * one**2 + 2 * none * both
            assert sweep.probability[k] == pytest.approx(2 * pattern, rel=1e-9, abs=0)
            assert fidelities[k] == pytest.approx((one**2 + coherence**2) / pattern, rel=1e-9)


def test_the_dip_of_two_lasers_stops_at_one_half():
    results = run("laser_dip")
    mu = sympy.exp(-(results["delay"] ** 2) / 2)
    formulas = {
        "thermal light": 1 - 2 / ((1 + M / 2) ** 2 - (M * mu) ** 2 / 4) + 1 / (1 + M) ** 2,
        "lasers": 1 - 2 * sympy.exp(-M) * sympy.besseli(0, M * mu) + sympy.exp(-2 * M),
        "single photons": M**2 * (1 - mu**2) / 2,
    }
    for name, formula in formulas.items():
        assert same(results["formulas"][name], formula)
    floors = {name: dip.min() for name, dip in results["dips"].items()}
    expected = {"thermal light": 2 / 3, "lasers": 1 / 2, "single photons": 0}
    assert floors == pytest.approx(expected, abs=1e-3)
