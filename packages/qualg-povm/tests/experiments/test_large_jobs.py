"""Executors, progress, Ctrl-C and the limit on memory."""

import gc
import io
import math
import sys
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Emitter, Experiment, Photon, _work, effective_povm, fourier_splitter
from qualg_qudit import ket

E, MU = sympy.symbols("e mu", positive=True)
BELL = (ket("00") + ket("11")) / qualg.sqrt(2)
COUNTS = (1, 0) * 3
LIMIT = 1e7


def fourier(ports, overlap, exact=False, **options):
    transfer = fourier_splitter(ports) if exact else np.fft.fft(np.eye(ports), norm="ortho")
    return Experiment(transfer, dict.fromkeys(range(ports), Photon()), overlap, **options)


def counts_alone(e, mu):
    return e**3 * (2 - e) ** 3 * (5 - 3 * mu**2) / 512


def test_workers_share_a_sweep_an_outcome_and_a_state(executor, ring):
    def shared(result):
        tasks, executor.tasks = executor.tasks, 0
        assert tasks > 1
        return result

    e, mu = np.geomspace(1e-11, 1, 100)[:, None], np.linspace(0, 1, 50)
    swept = ring(3, Photon(E), MU, keep=False).probability(
        COUNTS, {E: e, MU: mu}, executor=executor
    )
    np.testing.assert_allclose(shared(swept), counts_alone(e, mu), rtol=1e-9)

    number = fourier(7, 0.9).probability((1,) * 7, executor=executor)
    assert shared(number) == pytest.approx(0.00739423407424, rel=1e-11)
    formula = shared(fourier(5, MU, exact=True).probability((1,) * 5, executor=executor))
    assert [formula.subs({MU: mu}) for mu in (0, 1)] == [Fraction(120, 5**5), Fraction(25, 5**5)]

    state = shared(ring(3, Photon(E), MU).herald(COUNTS, executor=executor).state)
    assert state == ring(3, Photon(E), MU).herald(COUNTS).state
    arrays = ring(3, Photon(0.5), 1).herald(COUNTS).to_numpy(executor=executor)
    np.testing.assert_allclose(shared(arrays.state)[::7, ::7], 0.5)


def test_a_result_outlives_its_executor(ring):
    with ThreadPoolExecutor(2) as pool:
        heralded = ring(3, Photon(E), 1).herald(COUNTS, executor=pool)
        arrays = heralded.to_numpy({E: [0.5, 1]})
    assert heralded.probability == E**6 / 256
    np.testing.assert_allclose(arrays.fidelity(ket("000") + ket("111")), 1)


@pytest.fixture(params=["exact", "floats", "sweep"])
def job(request, ring):
    """A question with a known answer, put to the same experiment each time."""
    e = {"exact": Fraction(1, 2), "floats": 0.5, "sweep": E}[request.param]
    experiment = ring(3, Photon(e), Fraction(9, 10), keep=False)

    def run(**how):
        found = experiment.probability(COUNTS, {E: [0.5] * 50} if e is E else None, **how)
        np.testing.assert_allclose(np.asarray(found, float), counts_alone(0.5, 0.9))

    return run


@pytest.fixture
def terminal(monkeypatch):
    def attach(patience):
        stream = io.StringIO()
        stream.isatty = lambda: True
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(_work, "PATIENCE", patience)
        return stream

    return attach


@pytest.mark.parametrize("is_long", [True, False])
def test_only_long_work_shows_progress(job, terminal, is_long):
    stream = terminal(0 if is_long else math.inf)
    job()
    assert ("%|" in stream.getvalue()) == is_long


def test_ctrl_c_stops_the_work_and_spoils_nothing(job, terminal):
    def interrupt():
        stream.isatty = lambda: False
        raise KeyboardInterrupt

    stream = terminal(0)
    stream.isatty = interrupt
    with pytest.raises(KeyboardInterrupt):
        job()
    assert gc.isenabled()
    job()


def test_ctrl_c_withdraws_the_tasks_that_wait(job):
    class Interrupted(Future):
        def result(self, timeout=None):
            raise KeyboardInterrupt

    class Busy(list):
        def submit(self, function, *task):
            self.extend([future := Interrupted()] * len(task))
            return future

        def __bool__(self):
            return True

    waiting = Busy()
    with pytest.raises(KeyboardInterrupt):
        job(executor=waiting)
    assert len(waiting) > 1
    assert all(future.cancelled() for future in waiting)


def five_memories(limit):
    povm = effective_povm(np.fft.fft(np.eye(5), norm="ortho"), 1, MU, max_memory=limit)
    return povm.herald(qualg.tensor(*[BELL] * 5), (1, 0, 0, 0, 0), range(1, 10, 2))


GRID = {E: np.linspace(0, 1, 10**4)[:, None], MU: np.linspace(0, 1, 10**4)}


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda ring: fourier(16, 0.9, max_memory=LIMIT).probability((1,) * 16), "16 photons"),
        (lambda ring: fourier(12, MU, True, max_memory=LIMIT).probability((1,) * 12), "12 photons"),
        (lambda ring: fourier(14, 0.9, max_memory=LIMIT).probabilities(), "all outcomes"),
        (
            lambda ring: ring(12, Photon(E), MU, max_memory=LIMIT).herald(COUNTS * 4).state,
            "entries",
        ),
        (
            lambda ring: (
                ring(12, Photon(), 0.9, max_memory=LIMIT).herald(COUNTS * 4).to_numpy().state
            ),
            "4,096 x 4,096",
        ),
        (
            lambda ring: ring(3, Photon(E), MU, max_memory=LIMIT).probability(COUNTS, GRID),
            "100,000,000 points",
        ),
        (
            lambda ring: five_memories(LIMIT).to_numpy({MU: GRID[MU]}).state,
            "32 x 32 .* 10,000 points",
        ),
    ],
)
def test_a_job_too_large_is_refused_before_it_takes_the_memory(ring, ask, cause):
    ring(2, Photon(E), MU).probability((1, 0) * 2)  # what loads on first use is no part of a job
    tracemalloc.start()
    try:
        with pytest.raises(MemoryError, match=f"{cause}.*max_memory"):
            ask(ring)
        assert tracemalloc.get_traced_memory()[1] < LIMIT
    finally:
        tracemalloc.stop()


def test_a_refused_job_runs_once_the_limit_is_raised():
    experiment = fourier(9, 0.0, max_memory=1e5)
    with pytest.raises(MemoryError):
        experiment.probability((1,) * 9)
    experiment.max_memory = 1e8
    assert experiment.probability((1,) * 9) == pytest.approx(math.factorial(9) / 9**9)


@pytest.mark.parametrize("route", ["experiment", "povm"])
def test_one_click_among_twelve_emitters_heralds_a_w_state(route):
    transfer, outcome = np.fft.fft(np.eye(12), norm="ortho"), (1,) + (0,) * 11
    if route == "povm":
        povm = effective_povm(transfer, 1, 0.9, max_memory=2e8)
        heralded = povm.herald(qualg.tensor(*[BELL] * 12), outcome, range(1, 24, 2))
    else:
        sources = dict.fromkeys(range(12), Emitter(BELL))
        heralded = Experiment(transfer, sources, 0.9, max_memory=2e8).herald(outcome)
    w = sum((ket(level) for level in np.eye(12, dtype=int)[1:].tolist()), ket(outcome))
    assert heralded.probability == pytest.approx(2**-12)
    assert heralded.fidelity(w) == pytest.approx((1 + 11 * 0.9) / 12)


def test_without_loss_only_the_photons_that_are_counted_cost_anything():
    sources, transfer = dict.fromkeys(range(20), Photon(0.5)), np.fft.fft(np.eye(20), norm="ortho")
    experiment = Experiment(transfer, sources, 0.9, max_memory=1e8)
    assert experiment.probability((1,) + (0,) * 19) == pytest.approx(2**-20)
