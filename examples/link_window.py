"""A single-click link trades rate for fidelity as its detection window closes.

An emitter's phase wanders while it decays, so early photons herald better states than late ones.
Times are in units of the lifetime.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy

from qualg import sqrt
from qualg_fock import Lorentzian
from qualg_povm import Detector, Emitter, Experiment, beam_splitter
from qualg_qudit import ket

BRIGHT, EFFICIENCY = 0.02, 0.01
dephasing, end = sympy.symbols("dephasing end", positive=True)

node = Emitter(sqrt(1 - BRIGHT) * ket("00") + sqrt(BRIGHT) * ket("11"))
photon = Lorentzian(width=1, dephasing=dephasing)
link = Experiment(
    beam_splitter(),
    sources={0: node, 1: node},
    overlaps=[photon, photon],
    detectors=Detector(EFFICIENCY, resolution=1, window=(0, end)),
)
target = ket("01") + ket("10")

figure, ax = plt.subplots(figsize=(5.5, 3.4), layout="constrained")
ends, sweeps = np.geomspace(0.02, 10, 60), {}
for rate in 0.05, 0.2, 0.5:
    sweeps[rate] = link.herald((1, 0)).to_numpy({dephasing: rate, end: ends})
    sweeps[rate].plot(target, ax=ax, label=str(rate))
ax.set_title("Windows from 0.02 to 10 lifetimes")
ax.legend(title="dephasing × lifetime", frameon=False)

if __name__ == "__main__":
    plt.show()
