"""States of light, and what acts on them: ladder operators, optics and projectors."""
