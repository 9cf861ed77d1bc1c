"""The conformance kit for plugins."""

from qualg._testing.conformance import Conformance

__all__ = ["Conformance"]
