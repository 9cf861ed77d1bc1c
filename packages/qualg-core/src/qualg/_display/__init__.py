"""LaTeX and tables."""
