"""Measurements, and the quantities that states and operators give."""
