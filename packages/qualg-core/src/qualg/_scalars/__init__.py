"""The scalar algebra: numbers, atoms, and sums and products of them."""
