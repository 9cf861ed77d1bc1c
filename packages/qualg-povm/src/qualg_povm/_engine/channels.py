"""What can become of one photon, in floats: it is lost, or one detector registers it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qualg_povm._engine.doubts import drop_residue
from qualg_povm._types import Array


class Apparatus(NamedTuple):
    """The parameters at each point of a sweep. The complements have all their digits."""

    transfer: Array  # (point, output, input)
    overlaps: Array  # (point, input, input)
    efficiency: Array  # (point, output)
    dark_count: Array
    absorbed: Array  # I - T†T
    missed: Array  # 1 - efficiency
    quiet: Array  # 1 - dark_count

    def at(self, points: Array | int) -> Apparatus:
        return Apparatus(*(array[points] for array in self))


def absorption(transfer: Array) -> Array:
    """`I - T†T`, without the rounding of a unitary."""
    if len(transfer) > 1 and (transfer == transfer[0]).all():
        return np.broadcast_to(absorption(transfer[:1]), (len(transfer), *transfer.shape[2:] * 2))
    identity, sizes = np.eye(transfer.shape[-1]), np.abs(transfer)
    passed = np.einsum("pdi,pdj->pij", transfer.conj(), transfer)
    return drop_residue(identity - passed, identity + sizes.swapaxes(1, 2) @ sizes, 16)


def channel_matrices(apparatus: Apparatus) -> tuple[Array, Array]:
    """`B[point, channel, input, input]`, the loss first and then each detector, and its sizes."""
    transfer, overlaps, efficiency, _, absorbed, missed, _ = apparatus
    points, outputs, inputs = transfer.shape
    if not any(matrices.imag.any() for matrices in (transfer, overlaps, absorbed)):
        transfer, overlaps, absorbed = transfer.real, overlaps.real, absorbed.real
    result = np.empty((points, 1 + outputs, inputs, inputs), np.result_type(transfer, overlaps))
    arrival = np.multiply(transfer.conj()[..., :, None], transfer[..., None, :], out=result[:, 1:])

    # I - T†eT as a sum of positive terms, which is accurate for efficiencies near 0 and near 1.
    best, least = efficiency.max(1, keepdims=True), missed.min(1, keepdims=True)
    behind = np.where(best > 0.5, missed - least, best - efficiency)
    result[:, 0] = best[..., None] * absorbed + least[..., None] * np.eye(inputs)
    summands = np.abs(result[:, 0])
    if behind.any():
        result[:, 0] += np.einsum("pd,pdij->pij", behind, arrival)
        minuends = np.where(best > 0.5, missed, best) * (behind > 0)
        summands += np.einsum("pd,pdij->pij", minuends, np.abs(arrival))
    arrival *= efficiency[..., None, None]
    result *= overlaps[:, None]
    sizes = np.abs(result)
    sizes[:, 0] = summands * np.abs(overlaps)
    return result if np.iscomplexobj(result) and result.imag.any() else result.real, sizes
