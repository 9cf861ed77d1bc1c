import itertools

import numpy as np
import pytest

import qualg
from qualg_povm import Detector, effective_povm
from qualg_povm._engine.counting import Layout


@pytest.mark.parametrize("seed", range(30))
def test_the_flow_admits_the_counts_that_events_reach_one_by_one(seed):
    rng = np.random.default_rng(seed)
    layout = Layout(
        tuple(rng.integers(3, size=4).tolist()),
        tuple([None, 1, 2][k] for k in rng.integers(3, size=4)),
        tuple(np.flatnonzero(rng.random(4) < 0.45).tolist() for _ in range(4)),
        tuple(np.flatnonzero(rng.random(4) < 0.2).tolist()),
    )
    candidates = itertools.product(range(-1, 5), repeat=4)
    reached = {counts for counts in layout.reachable() if max(counts) < 5}
    assert set(filter(layout.can_cause, candidates)) == reached


def test_forty_inputs_answer_for_one_outcome_and_refuse_to_list_all(tmp_path):
    unitary = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 40)))[0]
    povm = effective_povm(unitary, 2, 0.9, Detector(0.8))
    assert povm
    assert (2,) * 40 in povm
    assert tuple(np.ones(40, int)) in povm
    for outcome in (3,) * 40, (1,) * 39, (0.5,) * 40, "click":
        assert outcome not in povm
    with pytest.raises(KeyError, match="is not an outcome"):
        povm[(3,) * 40]
    assert "very many elements" in repr(povm)
    assert {povm} == {povm.subs({})}
    jobs = len, list, lambda p: p.group(sum), lambda p: qualg.save(p, tmp_path / "povm.json")
    for job in *jobs, lambda p: p.to_numpy(), lambda p: p[(1,) * 40], lambda p: p.to_latex():
        with pytest.raises(MemoryError, match="the limit is 4 GB"):
            job(povm)
