"""Random experiments against photons followed through explicit internal and loss modes."""

from fractions import Fraction

import numpy as np
import pytest

import qualg
from qualg_povm import Detector, Emitter, Experiment, Photon, effective_povm
from qualg_qudit import ket

# Seeds whose states have coherences, and whose formulas are short.
SEEDS = {
    ("float",): [0, 1, 2, 3, 4, 5, 6, 7, 8],
    ("exact",): [101, 103, 108, 111, 113, 115],
    ("exact", "exact", "symbol"): [203, 224, 227, 273, 280],
    ("float", "exact", "symbol"): [313, 323, 342, 347, 351],
}
EVERY = [pytest.param(seed, forms, id=str(seed)) for forms in SEEDS for seed in SEEDS[forms]]
SYMBOLIC = [case for case in EVERY if "symbol" in case.values[1]]


def chance(state):
    return state.trace().real


def assert_close(found, expected, scale):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * scale)


def at(result, values):
    own = {name: values[name] for name in qualg.free_symbols(result)}
    return (
        result.to_numpy(own) if isinstance(result, qualg.Operator) else qualg.evaluate(result, own)
    )


def extremes(setup):
    """The rarest outcome that occurs, and the likeliest."""
    possible = [outcome for outcome, state in setup.states.items() if chance(state)]
    return [end(possible, key=lambda outcome: chance(setup.states[outcome])) for end in (min, max)]


@pytest.mark.parametrize("faint", [1, Fraction(1, 10**11)], ids=["bright", "faint"])
@pytest.mark.parametrize(("seed", "forms"), EVERY)
def test_numbers_are_right_in_relative_terms(random_experiment, seed, forms, faint):
    setup = random_experiment(seed, forms, faint=faint, photons=3 + (forms == ("float",)))
    found = setup.experiment.probabilities(setup.values)
    for outcome in {*found, *setup.states}:
        expected = chance(setup.states[outcome])
        assert found.get(outcome, 0) == pytest.approx(expected, rel=1e-9, abs=0)
    for outcome in extremes(setup):
        arrays, state = (
            setup.experiment.herald(outcome).to_numpy(setup.values),
            setup.states[outcome],
        )
        assert_close(arrays.probability, chance(state), chance(state))
        assert_close(arrays.state, state / chance(state), 1)
        if setup.dims:
            target, vector = setup.target()
            assert_close(arrays.fidelity(target), vector.conj() @ state @ vector / chance(state), 1)


@pytest.mark.parametrize(("seed", "forms"), EVERY)
def test_formulas_give_the_same_states(random_experiment, seed, forms):
    setup = random_experiment(seed, forms, photons=3)
    outcome = extremes(setup)[-1]
    heralded, state = setup.experiment.herald(outcome), setup.states[outcome]
    assert_close(at(heralded.probability, setup.values), chance(state), chance(state))
    assert_close(at(heralded.unnormalized, setup.values), state, chance(state))
    assert_close(at(heralded.state, setup.values), state / chance(state), 1)
    if setup.dims:
        target, vector = setup.target()
        expected = vector.conj() @ state @ vector / chance(state)
        assert_close(at(heralded.fidelity(target), setup.values), expected, 1)


@pytest.mark.parametrize("seed", range(4))
def test_exact_probabilities_sum_to_exactly_one(random_experiment, seed):
    transfer, sources, overlaps, detectors, _ = random_experiment(
        seed, ["exact"], photons=3
    ).arguments
    chances = Experiment(transfer, sources, overlaps, detectors).probabilities()
    assert sum(chances.values()) == 1


@pytest.mark.parametrize(("seed", "forms"), SYMBOLIC[::2])
def test_a_sweep_gives_each_point_its_own_result(random_experiment, seed, forms):
    setups = [random_experiment(seed, forms, point, photons=3) for point in range(3)]
    experiment, outcome = setups[0].experiment, extremes(setups[0])[-1]
    values = {name: [setup.values[name] for setup in setups] for name in setups[0].values}
    states = np.array([setup.states[outcome] for setup in setups])
    chances = np.array([chance(state) for state in states])
    np.testing.assert_allclose(experiment.probabilities(values)[outcome], chances, rtol=1e-9)
    np.testing.assert_allclose(experiment.probability(outcome, values), chances, rtol=1e-9)
    assert_close(
        experiment.herald(outcome).to_numpy(values).state, states / chances[:, None, None], 1
    )


@pytest.mark.parametrize("seed", range(30, 36))
def test_a_group_of_outcomes_heralds_the_sum_of_their_states(random_experiment, seed):
    setup = random_experiment(seed, ["float"])
    group = [outcome for outcome in setup.states if sum(outcome) % 2 == 0]
    expected = sum(setup.states[outcome] for outcome in group)
    for given in group * 2, set(group), lambda counts: sum(counts) % 2 == 0:
        assert_close(setup.experiment.probability(given), chance(expected), 1)
        assert_close(
            setup.experiment.herald(given).state.to_numpy(), expected / chance(expected), 1
        )


@pytest.mark.parametrize("seed", range(40, 46))
def test_the_numbering_of_modes_and_the_order_of_detectors_do_not_matter(random_experiment, seed):
    setup = random_experiment(seed, ["float"])
    transfer, sources, overlaps, detectors, qubits = setup.arguments
    outputs, inputs = (setup.rng.permutation(size) for size in np.shape(transfer))
    renumbered = Experiment(
        np.asarray(transfer)[np.ix_(outputs.argsort(), inputs.argsort())],
        {tuple(inputs[np.ravel(key)]): source for key, source in sources.items()},
        overlaps,
        {outputs[k]: detectors[k] for k in reversed(detectors)},
        [outputs[list(rails)] for rails in qubits],
    )
    for outcome in extremes(setup):
        state = setup.states[outcome]
        assert_close(renumbered.herald(outcome[::-1]).unnormalized.to_numpy(), state, chance(state))


@pytest.mark.parametrize(("seed", "forms"), EVERY[::3])
def test_a_saved_experiment_is_the_same_experiment(random_experiment, seed, forms, tmp_path):
    setup = random_experiment(seed, forms, photons=3)
    qualg.save(setup.experiment, tmp_path / "experiment.json")
    loaded = qualg.load(tmp_path / "experiment.json")
    assert loaded == setup.experiment != random_experiment(seed + 1, photons=3).experiment
    assert (hash(loaded), str(loaded)) == (hash(setup.experiment), str(setup.experiment))
    for outcome in extremes(setup):
        state = setup.states[outcome]
        assert_close(
            loaded.subs(setup.values).herald(outcome).unnormalized.to_numpy(), state, chance(state)
        )


@pytest.mark.parametrize("seed", range(5))
def test_a_povm_heralds_what_the_experiment_does(random_setup, seed):
    transfer, most, overlaps, detectors = random_setup(seed)
    rng, nodes = np.random.default_rng(seed), []
    for n in most:
        amplitudes = rng.normal(size=(2, n + 1, 2)) @ [1, 1j]
        terms = [a * ket(k, [2, max(n + 1, 2)]) for k, a in np.ndenumerate(amplitudes)]
        nodes.append(sum(terms[1:], terms[0]) / np.linalg.norm(amplitudes))
    povm = effective_povm(transfer, most, overlaps, detectors)
    sources = dict(enumerate(map(Emitter, nodes)))
    experiment = Experiment(transfer, sources, overlaps, dict(enumerate(detectors)))
    for outcome in list(povm)[-3:]:
        heralded = povm.herald(qualg.tensor(*nodes), outcome, range(1, 2 * len(most), 2))
        expected = experiment.herald(outcome).unnormalized.to_numpy()
        assert_close(heralded.unnormalized.to_numpy(), expected, chance(expected))


@pytest.mark.parametrize("seed", range(62, 66))
def test_sparse_circuits_of_many_modes(random_experiment, seed):
    setup = random_experiment(seed, ["float"], modes=7)
    for outcome in extremes(setup):
        state = setup.states[outcome]
        assert_close(setup.experiment.herald(outcome).to_numpy().unnormalized, state, chance(state))


@pytest.mark.parametrize("rails", [(2, 3), (4, 2, 3)])
def test_a_qubit_behind_a_dense_unitary_of_six_photons(explicit_states, rails):
    unitary = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6, 2)) @ [1, 1j])[0]
    packets, ones = np.array([[1, 0]] * 5 + [[0.6j, 0.8]]), (1,) * 6
    counters = dict.fromkeys((0, 1), (0.9, 0, None, None))
    states = explicit_states(
        unitary, packets, range(6), {(ones, ones): np.eye(1)}, counters, [rails]
    )
    sources, detectors = dict.fromkeys(range(6), Photon()), dict.fromkeys(counters, Detector(0.9))
    experiment = Experiment(unitary, sources, packets.conj() @ packets.T, detectors, [rails])
    heralded, expected = experiment.herald((1, 1)), states[1, 1] / chance(states[1, 1])
    assert_close(heralded.state.to_numpy(), expected, 1)
    assert_close(heralded.to_numpy().state, expected, 1)
