"""The bridge to SymPy. Write `bridge.conversion.apply`, and SymPy is loaded when that runs."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import (
        arrays,
        conversion,
        floats,
        functions,
        printing,
        simplification,
        spectra,
        symbols,
        trees,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        return importlib.import_module(f"{__name__}.{name}")


__all__ = [
    "arrays",
    "conversion",
    "floats",
    "functions",
    "printing",
    "simplification",
    "spectra",
    "symbols",
    "trees",
]
