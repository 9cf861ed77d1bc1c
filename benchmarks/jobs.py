"""The jobs, their peers and their targets."""

from typing import NamedTuple


class Run(NamedTuple):
    """A function under workloads/, and its arguments."""

    label: str
    workload: str
    arguments: tuple = ()
    in_old_release: bool = False
    commit: str | None = None
    """An earlier commit of this repository, whose core is to do the work."""


class Job(NamedTuple):
    title: str
    ours: Run
    peer: Run | None = None
    """What ours is timed against. If both give numbers, these must agree."""
    reference: Run | None = None
    """What ours must agree with, where no peer is timed."""
    shortcut: Run | None = None
    """A route of the peer that is not exact. It is listed with its error."""
    speedup: float | None = None
    slowdown: float | None = None
    seconds: float | None = None
    gigabytes: float | None = None


def qualg(workload, *arguments, label="QuAlg"):
    return Run(label, workload, arguments)


def perceval(function, *arguments):
    return Run("Perceval", f"slos.{function}", arguments)


def experiment(function, *arguments, label="QuAlg"):
    return Run(label, f"experiments.{function}", arguments)


def simulated(function, *arguments, label="Perceval"):
    return Run(label, f"slos_experiments.{function}", arguments)


def shuffled(job):
    ours = job.ours._replace(arguments=(*job.ours.arguments, True))
    title = "the same, with modes and sources numbered at random"
    return Job(title, ours, job.ours._replace(label="in order"), slowdown=2)


def formula_sweep(title, function):
    ours = qualg(f"evaluation.{function}", 100_000)
    unchecked = ours._replace(label="QuAlg 1.0, without error bounds", commit="319cb5c")
    return Job(f"{title} at 100,000 points", ours, unchecked, slowdown=1.5)


def old_release(function, *arguments):
    return Run("QuAlg 0.1.0", f"paper.{function}", arguments, in_old_release=True)


BELL = 2, 0.9, 0.8, 1e-6
MARGIN = 1.5  # what "linear" allows for caches and for the garbage collector
TERMS_30_OVER_20 = 5_933_932 / 860_053

RINGS = {
    "ring-4": Job(
        "ring of 4 (8 photons), probability of the counts",
        experiment("ring", 4),
        simulated("ring", 4),
        speedup=200,
    ),
    "ring-3-state": Job(
        "ring of 3, the exact state",
        experiment("ring_state", 3),
        simulated("ring", 3, label="Perceval, one probability"),
        reference=experiment("ring", 3),
        speedup=1,
    ),
    "ring-4-state": Job(
        "ring of 4, the exact state",
        experiment("ring_state", 4),
        simulated("ring", 4, label="Perceval, one probability"),
        reference=experiment("ring", 4),
        speedup=30,
    ),
    "ring-10-state": Job(
        "ring of 10 (20 photons), the exact state",
        experiment("ring_state", 10),
        seconds=20,
        gigabytes=2,
    ),
    "ring-25-fidelity": Job(
        "ring of 25 (50 photons), the exact fidelity", experiment("ring_fidelity", 25), seconds=10
    ),
}

JOBS = {
    **{
        name + suffix: variant
        for name, job in RINGS.items()
        for suffix, variant in (("", job), ("-shuffled", shuffled(job)))
    },
    "ring-3-g2": Job(
        "ring of 3 with g2, probability of the counts",
        experiment("ring_with_g2", 3),
        simulated("ring_with_g2", 3, True),
        shortcut=simulated("ring_with_g2", 3, False, label="pruned"),
        speedup=1000,
    ),
    **{
        f"unitary-{ports}": Job(
            f"dense unitary, {ports} photons, one outcome",
            experiment("dense", ports),
            simulated("dense", ports),
            reference=experiment("dense_by_minors", ports),
            speedup=speedup,
        )
        for ports, speedup in ((7, 100), (8, 1000))
    },
    **{
        f"unitary-{ports}": Job(
            f"dense unitary, {ports} photons, one outcome",
            experiment("dense", ports),
            reference=experiment("dense_by_minors", ports),
            seconds=seconds,
            gigabytes=2,
        )
        for ports, seconds in ((12, 1), (14, 30))
    },
    "fourier-8": Job(
        "Fourier splitter of 8 ports, one outcome, exact", experiment("fourier", 8), seconds=5
    ),
    "swapping": Job(
        "swapping with four `Pairs`: rate, fidelity and state at 1,000 pump powers",
        experiment("swapping", 1000, 0.1),
        seconds=2,
    ),
    "swapping-far": Job("the same at an efficiency of 1e-5", experiment("swapping", 1000, 1e-5)),
    "dense": Job(
        "splitter, 10+10 photons, 231 dense matrices",
        qualg("povm.dense", 10, 0.9),
        perceval("dense", 10, 0.9),
        speedup=4,
    ),
    "exact-operators": Job(
        "splitter, 10+10 photons, 231 exact Operators",
        qualg("povm.exact", 10, 0.9, True),
        perceval("dense", 10, 0.9),
        slowdown=2,
    ),
    "sweep": Job(
        "splitter, 10+10 photons, at 100 overlaps",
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
    "command-10": Job("`qualg povm --photons 10`", qualg("povm.long_command"), seconds=1),
    "evaluate-polynomial": formula_sweep("a polynomial of 165 terms", "polynomial"),
    "evaluate-functions": formula_sweep("a sum of products of functions", "functions"),
    "evaluate-product": formula_sweep("a short product of sums", "product"),
    "evaluate-cancelling": Job(
        "1,000 terms that cancel to 120 digits, at 300 points", qualg("evaluation.cancelling", 300)
    ),
    "normal-order": Job(
        "`(a + ad)**8` in normal order",
        qualg("operators.normal_order", 8),
        Run("SymPy", "operators.sympy_normal_order", (8,)),
        speedup=100,
    ),
    "normal-order-40": Job("`(a + ad)**40`", qualg("operators.normal_order", 40), seconds=1),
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
