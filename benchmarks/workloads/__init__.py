"""The work that is timed. A module imports only its own library, so peers can live apart."""

import numpy as np


def digest(matrices):
    """Each matrix times a fixed random vector, by outcome: small, yet it feels every entry."""
    probe = np.random.default_rng(0).random(len(next(iter(matrices.values()))))
    return np.array([matrices[outcome] @ probe for outcome in sorted(matrices)])
