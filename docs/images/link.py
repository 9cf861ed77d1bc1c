"""Draw link.png: the Hong-Ou-Mandel dip, and the fidelity of a single-click link."""

from pathlib import Path

import numpy as np
import sympy
from matplotlib.figure import Figure

import qualg
from qualg_fock import Gaussian
from qualg_povm import Detector, beam_splitter, effective_povm
from qualg_qudit import ket

a, delay = sympy.Symbol("a", positive=True), sympy.Symbol("delay", real=True)
delays, bright = np.linspace(-3, 3, 201), np.geomspace(1e-4, 0.5, 200)
node = qualg.sqrt(1 - a) * ket("00") + qualg.sqrt(a) * ket("11")
detector = Detector(efficiency=0.01, dark_count=1e-6, resolution=1)

figure = Figure((9, 3.3), layout="constrained")
dip, link = figure.subplots(1, 2)
for detuning in 0, 1, 2:
    shapes = [Gaussian(width=1), Gaussian(width=1, center=detuning, delay=delay)]
    coincidence = effective_povm(beam_splitter(), overlaps=shapes).to_numpy({delay: delays})[1, 1]
    dip.plot(delays, coincidence[:, 3, 3].real)

    station = effective_povm(beam_splitter(), 1, shapes, detector).subs({delay: 0})
    heralded = station.herald(node @ node, (1, 0), sites=[1, 3]).to_numpy({a: bright})
    heralded.plot(ket("01") + ket("10"), ax=link, label=str(detuning))

dip.set(title="Hong-Ou-Mandel dip", xlabel="delay × spectral width", ylabel="coincidences")
link.set_title("Single-click link, 20 dB loss per arm")
figure.legend(title="detuning\n/ width", loc="outside right center", frameon=False)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
