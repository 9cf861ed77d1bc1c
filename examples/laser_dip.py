"""The Hong-Ou-Mandel dip of two weak lasers stops at one half.

Two photons from one laser give a coincidence at any delay. Thermal light has more such pairs, and
stops at two thirds. Only single photons reach zero.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy

from qualg import pretty, sqrt
from qualg_fock import Gaussian
from qualg_povm import Coherent, Detector, Experiment, Photon, Thermal, beam_splitter

mean, delay = sympy.Symbol("m", positive=True), sympy.Symbol("tau", real=True)
sources = {
    "thermal light": Thermal(mean),
    "lasers": Coherent(sqrt(mean), random_phase=True),
    "single photons": Photon(brightness=mean),
}

figure, ax = plt.subplots(figsize=(5.5, 3.4), layout="constrained")
delays, formulas, dips = np.linspace(-3, 3, 121), {}, {}
for name, source in sources.items():
    meeting = Experiment(
        beam_splitter(),
        sources={0: source, 1: source},
        overlaps=[Gaussian(width=1), Gaussian(width=1, delay=delay)],
        detectors=Detector(resolution=1),
    )
    formulas[name] = meeting.probability((1, 1))
    print(f"{name}: {pretty(formulas[name])}")

    apart = meeting.probability((1, 1), {mean: 1e-3, delay: 10})
    dips[name] = meeting.probability((1, 1), {mean: 1e-3, delay: delays}) / apart
    ax.plot(delays, dips[name], label=name)
ax.set(xlabel="delay × spectral width", ylabel="coincidences, relative to no overlap")
ax.legend(frameon=False)

if __name__ == "__main__":
    plt.show()
