"""The command `qualg povm`, and its matrix files."""
