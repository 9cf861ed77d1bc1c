"""Single-click entanglement between two memories, as formulas and as a picture.

Each node emits a photon only from its bright state. One click behind a beam splitter says that
one of them was bright, but not which.
"""

import matplotlib.pyplot as plt
import numpy as np
import sympy

from qualg import latex, pretty, sqrt
from qualg_povm import Circuit, Detector, Emitter, Experiment
from qualg_qudit import ket

# The bright population, the transmission of a fiber, the overlap of the two photons, and the
# probability of a dark count.
a, eta, mu, dark = sympy.symbols("a eta mu dark", positive=True)

# The first site is the memory, and the second is the number of photons.
node = Emitter(sqrt(1 - a) * ket("00") + sqrt(a) * ket("11"))
link = Experiment(
    Circuit(2).loss(0, eta).loss(1, eta).splitter(0, 1),
    sources={0: node, 1: node},
    overlaps=mu,
    detectors=Detector(dark_count=dark, resolution=1),
)
click, target = (1, 0), ket("01") + ket("10")
print(link)

quiet = link.subs({dark: 0}).herald(click)
probability, fidelity = quiet.probability, quiet.fidelity(target)
print("\nwithout dark counts")
print("probability:", pretty(probability))
print("fidelity:   ", pretty(fidelity))

figure = plt.figure(figsize=(9, 3.2), layout="constrained")
axes = figure.subplot_mosaic([["drawing", "curves"], ["formulas", "curves"]], width_ratios=[4, 5])
link.plot(axes["drawing"])
for height, name, formula in (0.65, "P", probability), (0.1, "F", fidelity):
    axes["formulas"].text(0.5, height, f"${name} = {latex(formula)}$", ha="center", size=15)
axes["formulas"].set_title("without dark counts", size=10)
axes["formulas"].set_axis_off()

bright, sweeps = np.geomspace(1e-4, 0.5, 200), {}
for loss in 10, 20, 30, 40:
    values = {a: bright, eta: 10 ** (-loss / 10), mu: 0.95, dark: 1e-7}
    sweeps[loss] = link.herald(click).to_numpy(values)
    sweeps[loss].plot(target, ax=axes["curves"], label=f"{loss} dB")
axes["curves"].set(xlim=(1e-7, 0.1), ylim=(0.5, 1))
axes["curves"].set_title("with dark counts, as the bright population $a$ rises", size=10)
figure.legend(title="loss per arm", loc="outside right center", frameon=False)

if __name__ == "__main__":
    plt.show()
