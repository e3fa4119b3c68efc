"""Multiobjective submodular maximization. Nothing here knows of graphs."""
