"""Counting, permanents, rings and the memory budget: arrays and polynomials in and out."""
