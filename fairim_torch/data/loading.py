"""Networks by the name and options of the config's dataset group."""

import inspect
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fairim_torch.data.network import Network
from fairim_torch.errors import unknown_choice

if TYPE_CHECKING:
    from torch_geometric.data import Data

# Each dataset's module and function, imported only when it is asked for.
DATASETS = {
    "antelope": ("datasets.communities", "antelope"),
    "antelope_published": ("datasets.published", "antelope_published"),
    "youth": ("datasets.communities", "youth"),
    "heavy_tailed": ("datasets.heavy_tailed", "heavy_tailed"),
    "file": ("files", "read_files"),
}


def load_dataset(name: str, **options: Any) -> Network:
    """The named dataset. An option of None keeps its default."""
    if name not in DATASETS:
        raise unknown_choice("dataset", name, DATASETS)
    module, function = DATASETS[name]
    load = getattr(import_module(f"{__package__}.{module}"), function)
    given = {key: value for key, value in options.items() if value is not None}
    parameters = inspect.signature(load).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        for key in given.keys() - parameters.keys():
            raise unknown_choice(f"dataset={name} option", key, parameters)
    network: Network = load(**given)
    return network


def load_network(name: str, **options: Any) -> "Data":
    """A built-in network as a torch_geometric `Data`, such as `load_network("antelope", index=3)`.

    The names are "antelope", "antelope_published", "youth" and "heavy_tailed"; all but the
    published ones are generated.
    """
    from fairim_torch.data.geometric import to_data

    return to_data(load_dataset(name, **options))


def read_network(edges: Any, nodes: Any = None, **keys: Any) -> "Data":
    """Read a network from files, or pandas tables, as a torch_geometric `Data`.

    `keys` are those of `dataset=file`, such as `directed=True` or `id_column="name"`. The result
    has `edge_index`, `num_nodes`, the ids as `node_id`, and an attribute for each column.
    """
    return load_network("file", edges=edges, nodes=nodes, **keys)
