"""Multiobjective submodular maximization, for problems that are not networks.

Describe m monotone submodular functions with `coverage`, `facility_location` or `from_values`,
then choose k items with `meet_targets` or `maximize_smallest`.
"""

from fairim_torch.submodular.functions import Functions, coverage, facility_location, from_values
from fairim_torch.submodular.solve import Solution, maximize_smallest, meet_targets

__all__ = [
    "Functions",
    "Solution",
    "coverage",
    "facility_location",
    "from_values",
    "maximize_smallest",
    "meet_targets",
]
