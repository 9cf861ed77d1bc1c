"""Base states, and their linear combinations."""

from qualg._linear.base import BaseState, tensor
from qualg._linear.states import State

__all__ = ["BaseState", "State", "tensor"]
