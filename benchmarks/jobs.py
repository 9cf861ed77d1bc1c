"""The jobs, their peers and their targets."""

from typing import NamedTuple


class Run(NamedTuple):
    """A function under workloads/, and its arguments."""

    label: str
    workload: str
    arguments: tuple = ()
    in_old_release: bool = False


class Job(NamedTuple):
    title: str
    ours: Run
    peer: Run | None = None
    """What ours is timed against. If both give numbers, these must agree."""
    reference: Run | None = None
    """What ours must agree with, where no peer is timed."""
    speedup: float | None = None
    slowdown: float | None = None
    seconds: float | None = None
    gigabytes: float | None = None


def qualg(workload, *arguments, label="QuAlg"):
    return Run(label, workload, arguments)


def perceval(function, *arguments):
    return Run("Perceval", f"slos.{function}", arguments)


def old_release(function, *arguments):
    return Run("QuAlg 0.1.0", f"paper.{function}", arguments, in_old_release=True)


BELL = 2, 0.9, 0.8, 1e-6
MARGIN = 1.5  # what "linear" allows for caches and for the garbage collector
TERMS_30_OVER_20 = 5_933_932 / 860_053

JOBS = {
    "dense": Job(
        "splitter, 10+10 photons, 231 dense matrices",
        qualg("povm.dense", 10, 0.9),
        perceval("dense", 10, 0.9),
        speedup=10,
    ),
    "exact": Job(
        "the same as exact polynomials",
        qualg("povm.exact", 10, 0.9, False),
        perceval("dense", 10, 0.9),
        speedup=10,
    ),
    "exact-operators": Job(
        "the same, with all 231 Operators built",
        qualg("povm.exact", 10, 0.9, True),
        perceval("dense", 10, 0.9),
    ),
    "sweep": Job(
        "the same at 100 overlaps",
        qualg("povm.sweep", 10, 100),
        perceval("sweep", 10, 100),
        speedup=50,
    ),
    "exact-30": Job(
        "30+30 photons as exact polynomials",
        qualg("povm.exact_alone", 30),
        qualg("povm.exact_alone", 20, label="20+20 photons"),
        slowdown=TERMS_30_OVER_20,
        seconds=10,
        gigabytes=2,
    ),
    "bell": Job(
        "Bell analyzer, 2 photons per input, lossy clicks",
        qualg("povm.bell", *BELL),
        perceval("bell", *BELL),
        speedup=5,
    ),
    "exact-3": Job(
        "the 28 exact Operators of 3+3 photons",
        qualg("povm.exact", 3, 0.9, True),
        reference=perceval("dense", 3, 0.9),
        seconds=0.05,
    ),
    "sweep-3": Job(
        "the 28 matrices at 1,000 overlaps",
        qualg("povm.sweep", 3, 1000),
        perceval("sweep", 3, 1000),
        seconds=0.1,
    ),
    "command": Job(
        "`qualg povm --photons 3 --overlap 0.9`",
        qualg("povm.command"),
        Run("`import numpy`", "povm.numpy_import"),
        slowdown=2.5,
    ),
    "paper-2": Job(
        "the paper's method, 2+2 photons",
        qualg("paper.povm", 2, 0.9),
        old_release("povm", 2, 0.9),
        speedup=1000,
    ),
    "paper-3": Job(
        "the paper's method, 3+3 photons",
        qualg("paper.povm", 3, 0.9),
        reference=perceval("dense", 3, 0.9),
        seconds=4,
    ),
    "paper-5": Job(
        "the paper's method, 5+5 photons",
        qualg("paper.povm", 5, 0.9),
        reference=perceval("dense", 5, 0.9),
        seconds=60,
    ),
    "packet-norm": Job(
        "norm of 12 photons in one packet", qualg("paper.packet_norm", 12), seconds=0.1
    ),
    "qubits": Job(
        "symbolic norm of 6 qubits",
        qualg("paper.qubit_norm", 6),
        old_release("qubit_norm", 6),
        speedup=30,
    ),
    "qubits-sympy": Job(
        "symbolic norm of 6 qubits",
        qualg("paper.qubit_norm", 6),
        Run("SymPy", "sympy_quantum.qubit_norm", (6,)),
        speedup=500,
    ),
    "qubits-14": Job(
        "symbolic norm of 14 qubits",
        qualg("paper.qubit_norm", 14),
        qualg("paper.qubit_norm", 10, label="10 qubits"),
        slowdown=16 * MARGIN,
        seconds=10,
    ),
    "product": Job(
        "product of operators of 2^14 terms",
        qualg("registers.operator_product", 14),
        qualg("registers.operator_product", 10, label="2^10 terms"),
        slowdown=16 * MARGIN,
    ),
    "gate": Job("a gate on one site of 65,536 terms", qualg("registers.gate", 16), seconds=1),
    "gate-symbolic": Job(
        "the same with symbolic amplitudes", qualg("registers.symbolic_gate", 16), seconds=1
    ),
}
