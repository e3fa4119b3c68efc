"""Sparse 0/1 matrices, and the few operations on them that everything else is made of."""
