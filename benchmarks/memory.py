"""Compare what `max_memory` asks for with the memory that jobs really take. Linux only.

    python benchmarks/memory.py [JOB ...]

The estimate is the smallest limit that a job accepts, found from its errors. The peak is the
growth of a fresh process under that limit, after the libraries are loaded. An estimate must be
neither below the peak nor more than five times above it.

To add a job, add to `JOBS` a function that does the work under a given limit.
"""

import importlib
import json
import re
import subprocess
import sys
import tempfile
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
from workloads.experiments import ring_experiment

import qualg
from qualg.scalars import Variable
from qualg_povm import (
    Detector,
    Experiment,
    Photon,
    Thermal,
    beam_splitter,
    bell_analyzer,
    effective_povm,
    fourier_splitter,
)
from qualg_qudit import ket

MOST_ABOVE = 5
STEP = 1.2  # of the search, where a job does not say how much it needs
H, MU = beam_splitter(), Variable("mu")
LOSSY, CLICKS = Detector(0.8), Detector(0.8, 1e-6, 1)
SYMBOLIC = Detector(Variable("e"), Variable("p"))


def unitary(ports):
    real, imaginary = np.random.default_rng(ports).normal(size=(2, ports, ports))
    return np.linalg.qr(real + 1j * imaginary)[0]


def overlaps(points):
    return {"mu": np.linspace(0, 0.99, points)}


def povm(use, *setup):
    return lambda limit: use(effective_povm(*setup, max_memory=limit))


def compute(povm):
    return povm.compute()


def operators(povm):
    return dict(povm.compute())


def sweep(points):
    return lambda povm: povm.to_numpy(overlaps(points))


def largest_root(values):
    return lambda povm: povm.kraus(values)[list(povm)[-1]]


def written(write):
    def use(povm):
        with tempfile.TemporaryDirectory() as folder:
            write(povm, Path(folder, "file"))

    return use


def picture(draw):
    return written(lambda povm, path: draw(povm).figure.savefig(path, dpi=120))


def limited(experiment, use):
    def job(limit):
        built = experiment()
        built.max_memory = limit
        return use(built)

    return job


def ring(qubits, source, use, overlap=MU):
    counts = (1, 0) * qubits
    return limited(
        lambda: ring_experiment(qubits, source, overlap), lambda e: use(e.herald(counts))
    )


def photons(transfer, use, overlap=0.9, detector=None, source=None):
    sources = dict.fromkeys(range(len(transfer)), source or Photon())
    return limited(lambda: Experiment(transfer, sources, overlap, detector), use)


def memories(count, use):
    """Memories that are entangled with the inputs of a Fourier splitter, and one click."""
    state = qualg.tensor(*[(ket("00") + ket("11")) / qualg.sqrt(2)] * count)
    outcome, sites = (1,) + (0,) * (count - 1), range(1, 2 * count, 2)
    return povm(lambda p: use(p.herald(state, outcome, sites)), unitary(count), 1, MU, CLICKS)


JOBS = {
    "numeric, 30+30": povm(compute, H, 30, 0.9),
    "numeric, complex and lossy": povm(compute, H, 16, 0.9j, LOSSY),
    "numeric, dark counts": povm(compute, H, 14, 0.9, Detector(0.8, 1e-3)),
    "numeric, 60+60 clicks": povm(compute, H, 60, 0.9, CLICKS),
    "numeric, 12 inputs, 1 click": povm(compute, [[0.25] * 12], 1, 0.9, Detector(resolution=1)),
    "numeric, 7 ports": povm(compute, unitary(7), 1, 0.9),
    "numeric, 7 ports, clicks": povm(compute, unitary(7), 1, 0.9, CLICKS),
    "numeric, 4 splitters": povm(compute, np.kron(np.eye(4), H), 1, 0.9, LOSSY),
    "numeric, 24 outputs": povm(compute, unitary(24)[:, :2], 2, 0.9, LOSSY),
    "numeric, Bell analyzer": povm(compute, bell_analyzer(), 4, 0.9, CLICKS),
    "numeric, redone exactly": povm(compute, H, 14, 1 - 1e-12),
    "numeric operator": povm(lambda povm: povm[1,], [[0.25] * 10], 1, 0.9, Detector(resolution=1)),
    "sweep, 1+1": povm(sweep(200_000), H, 1, MU),
    "sweep, 3+3": povm(sweep(10_000), H, 3, MU, LOSSY),
    "sweep, 10+10": povm(sweep(300), H, 10, MU),
    "sweep, 4 ports": povm(sweep(1000), unitary(4), 1, MU, CLICKS),
    "exact, 13+13": povm(operators, H, 13),
    "exact, rational overlap": povm(operators, H, 20, Fraction(9, 10)),
    "exact, uneven": povm(operators, beam_splitter(Fraction(9, 25)), 16, Fraction(9, 10)),
    "exact, floats": povm(operators, beam_splitter(0.3), 7, MU, LOSSY),
    "exact, symbolic detectors": povm(operators, H, 5, None, SYMBOLIC),
    "exact, clicks": povm(operators, H, 9, None, Detector(Variable("e"), 0, 1)),
    "exact, 3 ports": povm(operators, fourier_splitter(3), 2),
    "exact, 5 ports": povm(operators, fourier_splitter(5), 1, MU),
    "exact, 7 inputs, 1 click": povm(
        operators, [[Fraction(1, 3)] * 7], 1, None, Detector(resolution=1)
    ),
    "Kraus, 40+40 clicks": povm(largest_root({}), H, 40, 0.9, CLICKS),
    "Kraus, sweep": povm(largest_root(overlaps(10_000)), H, 3, MU, CLICKS),
    "Kraus, 10 inputs": povm(largest_root({}), [[0.25] * 10], 1, 0.9, Detector(resolution=1)),
    "npz": povm(written(lambda povm, path: povm.to_npz(path)), H, 10, 0.9),
    "npz, sweep": povm(written(lambda povm, path: povm.to_npz(path, overlaps(500))), H, 3, MU),
    "JSON": povm(written(qualg.save), unitary(9), 1, 0.9),
    "groups": povm(lambda povm: povm.group(sum), unitary(10), 1, 0.9),
    "LaTeX": povm(lambda povm: povm.compute().to_latex(), H, 10),
    "LaTeX, numeric": povm(lambda povm: povm.to_latex(), H, 8, 0.9, LOSSY),
    "QuTiP": povm(lambda povm: povm.to_qutip(), H, 16, 0.9, LOSSY),
    "heat maps, 28": povm(picture(lambda povm: povm.plot()), H, 3, 0.9),
    "heat maps, large": povm(picture(lambda povm: povm.plot()), H, 30, 0.9, CLICKS),
    "curves": povm(picture(lambda povm: povm.plot_curve((1, 1), overlaps(100_000))), H, 1, MU),
    "herald, 5 memories, sweep": memories(5, lambda h: h.to_numpy(overlaps(3000)).state),
    "herald, 8 memories": memories(8, lambda h: h.to_numpy({"mu": 0.9}).state),
    "herald, 7 memories, exact": memories(7, lambda h: h.state),
    "ring of 8, exact state": ring(8, Photon(Variable("e")), lambda h: h.state),
    "ring of 8, numeric state": ring(8, Photon(0.9), lambda h: h.to_numpy().state, 0.9),
    "ring of 4, sweep": ring(4, Photon(0.9), lambda h: h.to_numpy(overlaps(10_000)).state),
    "experiment, 13 ports": photons(unitary(13), lambda e: e.probability((1,) * 13)),
    "experiment, 9 ports, clicks": photons(
        unitary(9), lambda e: e.probability((1, 0, 1) * 3), detector=CLICKS
    ),
    "experiment, 8 ports, all outcomes": photons(unitary(8), Experiment.probabilities),
    "experiment, 9 ports, exact": photons(
        fourier_splitter(9), lambda e: e.probability((1,) * 9), MU
    ),
    "experiment, sweep": photons(H, lambda e: e.probabilities(overlaps(300_000)), MU, LOSSY),
    "thermal light, 6 ports": photons(
        unitary(6), lambda e: e.probability((2,) * 6, overlaps(30)), MU, source=Thermal(0.5)
    ),
}


def estimate(job):
    warnings.simplefilter("error", RuntimeWarning)  # of digits that found no room
    limit = 1e5
    while True:
        try:
            job(limit)
        except MemoryError as error:
            needed = float(re.search(r"needs \D+(\S+) GB", str(error))[1]) * 1e9
            limit = max(needed * 1.005, limit * (STEP if "at least" in str(error) else 1.005))
        except RuntimeWarning:
            limit *= STEP
        else:
            return limit


def resident(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def peak(job, limit):
    for library in "flint", "sympy", "matplotlib.pyplot", "qutip":
        importlib.import_module(library)
    effective_povm(H, 1, 0.9).kraus()[1, 0]  # NumPy's libraries take their buffers on first use
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    baseline = resident("VmRSS")
    job(limit)
    return resident("VmHWM") - baseline


def in_fresh_process(*arguments):
    return json.loads(subprocess.check_output([sys.executable, __file__, *map(str, arguments)]))


def main(names):
    print("| job | estimate, MB | peak, MB | ratio | |\n|---|--:|--:|--:|---|")
    misses = 0
    for name in names or JOBS:
        limit = in_fresh_process("--estimate", name)
        taken = in_fresh_process("--peak", name, limit)
        is_met = taken <= limit <= MOST_ABOVE * taken
        misses += not is_met
        cells = f"{limit / 1e6:.0f} | {taken / 1e6:.0f} | {limit / max(taken, 1):.1f}"
        print(f"| {name} | {cells} | {'met' if is_met else 'missed'} |", flush=True)
    return bool(misses)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--estimate", name]:
            print(estimate(JOBS[name]))
        case ["--peak", name, limit]:
            print(peak(JOBS[name], float(limit)))
        case names:
            sys.exit(main(names))
