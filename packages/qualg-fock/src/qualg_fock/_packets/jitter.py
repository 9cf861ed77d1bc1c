"""The mean of a product of links with dephased packets, behind any filters and in any windows.

On a grid of lags, a product of links is a product of matrices. The grid is halved in turn, and the
results are extrapolated (Romberg's method). If a packet occurs more than twice, its phase is drawn
at random instead, which gives only a few digits.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from qualg_fock._packets import filters, kernels
from qualg_fock._packets.estimates import ACCURACY, Estimate
from qualg_fock._packets.fits import Array
from qualg_fock._packets.lags import Source, lay_grid
from qualg_fock._packets.links import Link, Packet
from qualg_fock._packets.profiles import exact

_MAX_LEVEL = 6
_MAX_LAGS = 2_400
_MAX_SAMPLES = 3e7
_STEEPEST_FALL = 3_000
_BATCHES, _RUNS_PER_BATCH = 64, 512


class _Network:
    """Links among packets, on one grid of times."""

    def __init__(self, packets: Sequence[Packet], links: Sequence[Link]) -> None:
        self._links = links
        legs = Counter(packet for link in links for packet in link[:2])
        self.is_simple = all(legs[p] <= 2 for p, packet in enumerate(packets) if packet.dephasing)
        zero = min(exact(packet.delay) for packet in packets if packet.dephasing)
        self._sources = [Source(packet, zero, legs[p]) for p, packet in enumerate(packets)]
        windows = [
            [side - zero - filters.transmission(link.filter).delay for side in link.window.exact()]
            for link in links
        ]
        grid = lay_grid(self._sources, np.array(windows, float))
        # Links between equal packets have one kernel, and a reversed link has its adjoint.
        known: dict[Any, kernels.Kernel] = {}
        self._kernels: list[tuple[kernels.Kernel, bool]] = []
        for link in links:
            sides = tuple((packets[p], self._sources[p].has_lags) for p in link[:2])
            forward, backward = (sides, link[2:]), (sides[::-1], link[2:])
            if forward not in known and backward not in known:
                bra, ket = self._sources[link.bra], self._sources[link.ket]
                known[forward] = kernels.of(bra, ket, link, zero, grid)
            self._kernels.append((known.get(forward) or known[backward], forward not in known))

    def matrices(self, level: int) -> list[Array]:
        known = {kernel: kernel.matrix(level) for kernel in dict(self._kernels)}
        return [known[k].conj().T if is_reversed else known[k] for k, is_reversed in self._kernels]

    def can_refine(self, level: int) -> bool:
        lags = max(len(source.lags(level + 1)[0]) for source in self._sources)
        rows = max(kernel.rows for kernel, _ in self._kernels)
        return lags <= _MAX_LAGS and lags * rows <= _MAX_SAMPLES and level < _MAX_LEVEL

    def contract(self, level: int, matrices: Sequence[Array], as_bound: bool = False) -> complex:
        """The mean, if no packet occurs more than twice."""
        bras = Counter(link.bra for link in self._links)
        operands: list[Any] = []
        for link, matrix in zip(self._links, matrices, strict=True):
            operands += [matrix, link[:2]]
        for p, source in enumerate(self._sources):
            operands += [source.weights(level, as_bound or bras[p] == 1), [p]]
        return complex(np.einsum(*operands, [], optimize="greedy"))

    def inherited_error(self, matrices: Sequence[Array]) -> float:
        """What the errors of the matrices of level 0 do to the mean, at most."""
        sizes = [abs(matrix) for matrix in matrices]
        return sum(
            self.contract(
                0, [*sizes[:n], np.full(sizes[n].shape, k.error), *sizes[n + 1 :]], True
            ).real
            for n, (k, _) in enumerate(self._kernels)
        )

    def sample(self, level: int) -> Estimate:
        """The mean over random phases, with three standard errors."""
        matrices = dict(zip(self._links, self.matrices(level), strict=True))
        random, means = np.random.default_rng(level), []
        for _batch in range(_BATCHES):
            drawn = [source.draw(level, _RUNS_PER_BATCH, random) for source in self._sources]
            values = {
                k: (drawn[k.bra].conj() @ m * drawn[k.ket]).sum(1) for k, m in matrices.items()
            }
            means.append(np.mean(math.prod(values[link] for link in self._links)))
        return Estimate(complex(np.mean(means)), float(3 * np.std(means) / math.sqrt(_BATCHES)))


def mean(packets: Sequence[Packet], links: Sequence[Link]) -> Estimate:
    """The mean over the random phases."""
    network = _Network(packets, links)
    if not network.is_simple:
        coarse, fine = network.sample(1), network.sample(2)
        return Estimate(fine.value, fine.error + abs(fine.value - coarse.value))
    matrices = network.matrices(0)
    inherited, earlier = network.inherited_error(matrices), [network.contract(0, matrices)]
    last_change = math.inf
    for level in itertools.count(1):
        row, estimates = [network.contract(level, network.matrices(level))], []
        for column, other in enumerate(earlier, 1):
            change = row[-1] - other
            row.append(row[-1] + change / (4**column - 1))
            estimates.append(Estimate(row[-1], abs(change)))
        value, least_change = min(estimates, key=lambda estimate: estimate.error)
        # A change that falls too steeply may be small by chance.
        error = max(least_change, last_change / _STEEPEST_FALL)
        if error <= max(inherited, ACCURACY / 3 * abs(value)):
            break
        if level > 1 and not network.can_refine(level):
            break
        earlier, last_change = row, least_change
    return Estimate(value, 2 * error + inherited)
