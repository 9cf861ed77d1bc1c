"""Text, LaTeX, files and pictures, each made from plain data."""
