"""Networks and their groups: readers, generators and the published sets."""

from fairim_torch.data.groups import make_groups, node_column_name
from fairim_torch.data.inspection import describe
from fairim_torch.data.loading import load_dataset, load_network, read_network
from fairim_torch.data.network import Column, Groups, Network
from fairim_torch.data.objects import as_network
from fairim_torch.data.probabilities import arc_probabilities, node_costs, node_probabilities
from fairim_torch.data.selection import declined, own_positions, read_as_ids, select_people

__all__ = [
    "Column",
    "Groups",
    "Network",
    "arc_probabilities",
    "as_network",
    "declined",
    "describe",
    "load_dataset",
    "load_network",
    "make_groups",
    "node_column_name",
    "node_costs",
    "node_probabilities",
    "own_positions",
    "read_as_ids",
    "read_network",
    "select_people",
]
