"""Multiobjective submodular maximization. It knows nothing of graphs or samples."""
