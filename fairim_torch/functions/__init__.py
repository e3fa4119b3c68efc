"""Monotone submodular functions, as the optimiser sees them."""
