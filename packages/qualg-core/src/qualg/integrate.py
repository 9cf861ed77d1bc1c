"""Integration over continuous variables."""

from qualg._linear.integration import integrate

__all__ = ["integrate"]
