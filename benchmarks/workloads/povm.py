"""Effective POVMs with qualg-povm."""

import importlib
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np

from qualg_povm import Detector, beam_splitter, bell_analyzer, effective_povm
from workloads import digest


def dense(photons, overlap):
    return lambda: dict(effective_povm(beam_splitter(), photons, overlap).to_numpy()), digest


def exact(photons, overlap, as_operators):
    # It loads on first use, and imports are not timed.
    importlib.import_module("qualg_povm._engine.exact")

    def work():
        povm = effective_povm(beam_splitter(), photons).compute()
        return dict(povm) if as_operators else povm

    def evaluated(povm):
        return digest({k: element.to_numpy({"<phi|psi>": overlap}) for k, element in povm.items()})

    return work, evaluated


def exact_alone(photons):
    """Too large for a peer, so identical photons are checked against the arcsine law."""

    def check(povm):
        even = photons // 2 * 2
        (*_, (_, entry)) = povm[even, 2 * photons - even]
        ways = math.comb(even, even // 2) * math.comb(2 * photons - even, photons - even // 2)
        assert entry.subs({"<phi|psi>": 1}) == Fraction(ways, 4**photons)

    return exact(photons, None, as_operators=False)[0], check


def sweep(photons, points):
    """Every dense matrix is built, and only one row is kept: together they fill gigabytes."""

    def work():
        values = {"<phi|psi>": np.linspace(0, 1, points)}
        matrices = effective_povm(beam_splitter(), photons).to_numpy(values)
        middle = photons * (photons + 1) // 2
        return {k: matrix[:, middle].copy() for k, matrix in matrices.items()}

    return work, lambda rows: np.array([rows[outcome] for outcome in sorted(rows)])


def bell(photons, overlap, efficiency, dark_count):
    def work():
        overlaps = np.kron([[1, overlap], [overlap, 1]], np.ones((2, 2)))
        detector = Detector(efficiency, dark_count, resolution=1)
        return dict(effective_povm(bell_analyzer(), photons, overlaps, detector).to_numpy())

    return work, digest


def _command(arguments, line):
    program = [Path(sys.executable).with_name("qualg"), "povm", *arguments.split()]

    def check(output):
        assert line in output

    return lambda: subprocess.check_output(program, text=True), check


def command():
    return _command("--photons 3 --overlap 0.9", "<01|M|10> = 0.45\n")


def long_command():
    return _command("--photons 10", "<01|M|10> = 1/2 <psi|phi>\n")


def numpy_import():
    return lambda: subprocess.check_call([sys.executable, "-c", "import numpy"]), lambda _: None
