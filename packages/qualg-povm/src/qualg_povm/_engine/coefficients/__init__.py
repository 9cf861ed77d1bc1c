"""The engine for whole experiments, which computes only the coefficients that are asked for."""
