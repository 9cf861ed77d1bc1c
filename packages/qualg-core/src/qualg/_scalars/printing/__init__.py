"""What plain text and LaTeX share: a value is read, factored, and laid out as a tree."""
