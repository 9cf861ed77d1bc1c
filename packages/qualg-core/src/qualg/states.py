"""Base states, and their linear combinations."""

from qualg._linear.base import BaseState
from qualg._linear.states import State
from qualg._linear.toolbox import tensor

__all__ = ["BaseState", "State", "tensor"]
