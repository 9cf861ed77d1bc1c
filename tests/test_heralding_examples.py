"""The heralding examples against formulas that were derived by counting cases."""

import itertools
import runpy
from math import comb
from pathlib import Path

import numpy as np
import pytest
import sympy

EXAMPLES = Path(__file__).parent.parent / "examples"
A, E, MU = sympy.symbols("a e mu", positive=True)


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_single_click_trades_fidelity_for_rate():
    results = run("single_click")
    probability = A * E - A**2 * E**2 * (3 - MU**2) / 4
    assert sympy.cancel(results["probability"] - probability) == 0
    assert sympy.cancel(results["fidelity"] - A * (1 - A) * E * (1 + MU) / (2 * probability)) == 0
    assert results["far_probability"] == pytest.approx(9.999999994525e-10, rel=1e-12, abs=0)
    assert results["far_fidelity"] == pytest.approx(0.855000000468, rel=1e-12)


def test_double_click_loses_fidelity_only_to_dark_counts():
    results = run("double_click")
    assert sympy.cancel(results["probability"] - E**2 / 4) == 0
    assert sympy.cancel(results["fidelity"] - (1 + MU**2) / 2) == 0

    e, dark, mu = 10.0 ** (-results["loss"] / 10), 1e-6, 0.95
    # Two photons clicked, or they bunched beside a dark count, or one or both were lost.
    true, bunched = e**2 / 4, e**2 * (1 + mu**2) * dark / 4
    random = 2 * e * (1 - e) * dark + 2 * (1 - e) ** 2 * dark**2
    probability = (1 - dark) ** 2 * (true + bunched + random)
    np.testing.assert_allclose(results["probabilities"], probability, rtol=1e-12)
    fidelity = (true * (1 + mu**2) / 2 + random / 4) / (true + bunched + random)
    np.testing.assert_allclose(results["fidelities"], fidelity, rtol=1e-12)


def clicks_in_one_port(left, right, e, mu):
    """The probability that, of the photons in one polarization, some click and all in port 0."""

    def all_in_one_port(m, n):
        # Each photon of the right side is in the left side's packet with the probability mu^2.
        shares = (comb(n, k) * mu ** (2 * k) * (1 - mu**2) ** (n - k) for k in range(n + 1))
        return sum(share * comb(m + k, k) for k, share in enumerate(shares)) / 2 ** (m + n)

    def survive(count, of):
        return comb(of, count) * e**count * (1 - e) ** (of - count)

    return sum(
        survive(m, left) * survive(n, right) * all_in_one_port(m, n)
        for m, n in itertools.product(range(left + 1), range(right + 1))
        if m + n
    )


def test_double_pairs_herald_as_often_as_single_ones():
    results = run("pair_sources")
    p, e, mu = results["pump"], results["efficiency"], results["overlap"]
    emissions = [(h, v) for h in range(3) for v in range(3 - h)]
    chances = {
        (a, b): 2
        * (1 - p) ** 4
        * p ** (sum(a) + sum(b))
        * clicks_in_one_port(a[0], b[0], e, mu)
        * clicks_in_one_port(a[1], b[1], e, mu)
        for a, b in itertools.product(emissions, emissions)
    }
    probability = sum(chances.values())
    loaded = sum(chance for (a, b), chance in chances.items() if sum(a) and sum(b))
    wanted = (1 - p) ** 4 * p**2 * e**2 * (1 + mu**2) / 2
    np.testing.assert_allclose(results["probabilities"], probability, rtol=1e-12)
    np.testing.assert_allclose(results["fidelities"], wanted / probability, rtol=1e-12)
    np.testing.assert_allclose(results["postselected"], wanted / loaded, rtol=1e-12)
