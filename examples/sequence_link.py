"""A single-click link in the network simulator SeQUeNCe, with our POVM at its midpoint.

SeQUeNCe's own detector takes the two photons to be identical. With our elements in its place they
overlap only in part. It needs `pip install sequence`, and so Python 3.12 or later.
"""

import numpy as np
import sympy
from sequence.components.detector import QSDetectorFockInterference
from sequence.components.optical_channel import QuantumChannel
from sequence.components.photon import Photon
from sequence.constants import FOCK_DENSITY_MATRIX_FORMALISM
from sequence.kernel.event import Event
from sequence.kernel.process import Process
from sequence.kernel.timeline import Timeline
from sequence.topology.node import Node
from sequence.utils.encoding import fock

import qualg
from qualg_povm import Detector, beam_splitter, effective_povm
from qualg_qudit import from_matrix, ket

ARM_METRES, PERIOD_PICOSECONDS = 10_000, 10**9


class PartialInterference(QSDetectorFockInterference):
    """SeQUeNCe's beam splitter and click detectors, for photons whose overlap is an amplitude."""

    def __init__(self, name, timeline, src_list, phase=0, overlap=1):
        super().__init__(name, timeline, src_list, phase)
        self.overlap = overlap

    def _generate_povms(self):
        # SeQUeNCe's phase is minus ours, and its detectors add their dark counts as events.
        elements = effective_povm(
            beam_splitter(phase=-self.phase),
            max_photons=self.timeline.quantum_manager.truncation,
            overlaps=self.overlap,
            detectors=[Detector(d.efficiency, resolution=1) for d in self.detectors],
        ).to_numpy()
        # An outcome that cannot occur, as behind a blind detector, is not listed.
        never = np.zeros_like(elements[0, 0])
        self.povms = [elements.get(clicks, never) for clicks in [(0, 0), (0, 1), (1, 0), (1, 1)]]


def emission(bright):
    """A memory and the number of photons that it has emitted."""
    return qualg.sqrt(1 - bright) * ket("00") + qualg.sqrt(bright) * ket("11")


class Emitter(Node):
    """An end node, which entangles its memory with a photon and sends that to the midpoint."""

    def __init__(self, name, timeline, bright):
        super().__init__(name, timeline)
        self.memory = timeline.quantum_manager.new()
        self.amplitudes = emission(bright).to_numpy()

    def emit(self):
        # SeQUeNCe frees a photon's state with the object, so it must outlive the measurement.
        self.photon = Photon("", self.timeline, encoding_type=fock, use_qm=True)
        self.timeline.quantum_manager.set([self.memory, self.photon.quantum_state], self.amplitudes)
        self.send_qubit("midpoint", self.photon)


class Midpoint(Node):
    """The node that measures the photons, and notes the memories' state after a single click."""

    def __init__(self, timeline, ends, seed, **optics):
        super().__init__("midpoint", timeline, seed)
        self.station = PartialInterference("station", timeline, [e.name for e in ends], **optics)
        self.add_component(self.station)
        self.memories = [end.memory for end in ends]
        self.heralded = {(1, 0): [], (0, 1): []}

    def receive_qubit(self, src, qubit):
        self.station.get(qubit, src=src)
        clicks = tuple(map(len, self.station.get_photon_times()))
        if clicks in self.heralded:
            pair = self.timeline.quantum_manager.get(self.memories[0])
            order = [pair.keys.index(memory) for memory in self.memories]
            self.heralded[clicks].append(from_matrix(pair.state).partial_trace(keep=order))


def simulate(attempts, bright, efficiency, overlap, phase, loss_db, seed=0):
    """Run the timeline, and return the states that each of the two single clicks has heralded."""
    timeline = Timeline(formalism=FOCK_DENSITY_MATRIX_FORMALISM, manager_kwargs={"truncation": 1})
    ends = [Emitter(name, timeline, bright) for name in ("left", "right")]
    midpoint = Midpoint(timeline, ends, seed, phase=phase, overlap=overlap)
    for index, end in enumerate(ends):
        midpoint.station.set_detector(index, efficiency=efficiency)
        fibre = QuantumChannel(f"{end.name} fibre", timeline, loss_db / ARM_METRES, ARM_METRES)
        fibre.set_ends(end, midpoint.name)
        for attempt in range(attempts):
            timeline.schedule(Event(attempt * PERIOD_PICOSECONDS, Process(end, "emit", [])))
    timeline.init()
    timeline.run()
    return midpoint.heralded


ATTEMPTS, BRIGHT, EFFICIENCY, OVERLAP, PHASE, LOSS_DB = 1000, 0.2, 0.8, 0.9, 0.3, 2
target = ket("01") + ket("10")

heralded = simulate(ATTEMPTS, BRIGHT, EFFICIENCY, OVERLAP, PHASE, LOSS_DB)[1, 0]
simulated_probability = len(heralded) / ATTEMPTS
simulated_fidelity = np.mean([qualg.fidelity(state, target) for state in heralded])

# The same link as formulas. Equal loss in the two arms is a part of the efficiency e.
a, e, mu = sympy.symbols("a e mu", positive=True)
phi = sympy.Symbol("phi", real=True)
station = effective_povm(beam_splitter(phase=-phi), 1, mu, Detector(e, resolution=1))
link = station.herald(emission(a) @ emission(a), outcome=(1, 0), sites=[1, 3])
point = {a: BRIGHT, e: EFFICIENCY * 10 ** (-LOSS_DB / 10), mu: OVERLAP, phi: PHASE}
numbers = link.to_numpy(point)
probability, fidelity = numbers.probability, numbers.fidelity(target)

print("fidelity:", qualg.pretty(link.fidelity(target)))
print(f"formula:  probability {probability:.4f}, fidelity {fidelity:.12f}")
print(f"SeQUeNCe: probability {simulated_probability:.4f}, fidelity {simulated_fidelity:.12f}")
