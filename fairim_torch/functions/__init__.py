"""Monotone submodular functions, m at a time: all that the optimiser knows of a problem."""
