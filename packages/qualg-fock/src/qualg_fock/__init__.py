"""Photons with wave packets, in two forms, and the optics that acts on both.

The integral form, `phi(w) a+(w)|0>`, can hold any function of the frequencies. The packet form,
`number_state(a=2, packet="phi")`, counts photons in named packets and needs no integral.
"""

from qualg_fock._light.forms import to_integral_form, to_packet_form
from qualg_fock._light.integral_form import BaseFockState
from qualg_fock._light.ladder import FockOp, FockOpProduct, annihilate, create
from qualg_fock._light.optics import linear_optics, phase_shift, splitter
from qualg_fock._light.packet_form import BasePacketState, number_state
from qualg_fock._light.projectors import number_operator, number_projector, photon_counting
from qualg_fock._packets.shapes import Gaussian, Lorentzian, Mixture, Shape, Spectrum

__all__ = [
    "BaseFockState",
    "BasePacketState",
    "FockOp",
    "FockOpProduct",
    "Gaussian",
    "Lorentzian",
    "Mixture",
    "Shape",
    "Spectrum",
    "annihilate",
    "create",
    "linear_optics",
    "number_operator",
    "number_projector",
    "number_state",
    "phase_shift",
    "photon_counting",
    "splitter",
    "to_integral_form",
    "to_packet_form",
]
