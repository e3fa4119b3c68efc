"""Networks by the name and options of the config's dataset group."""

import inspect
import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, Never

from fairim_torch.data.network import Network
from fairim_torch.errors import unknown_choice

if TYPE_CHECKING:
    from torch_geometric.data import Data

Name = str | int
Names = Name | Sequence[Name]
Where = str | Sequence[str] | Mapping[str, Any]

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


def load_network(
    name: Literal["antelope", "antelope_published", "youth", "heavy_tailed", "file"],
    *,
    index: int | None = None,
    root: str | os.PathLike[str] | None = None,
    url: str | None = None,
    nodes: int | Any = None,
    arcs: int | None = None,
    **file_keys: Any,
) -> "Data":
    """A built-in network as a torch_geometric `Data`.

    Args:
        name: "antelope", "youth" and "heavy_tailed" are generated; "antelope_published" is
            downloaded once. "file" takes the keywords of `read_network`.
        index: Which network, from 0.
        root: The folder that holds the published files; by default a per-user cache.
        url: A mirror to download the published files from.
        nodes: The number of people in "heavy_tailed".
        arcs: The number of its arcs.
        **file_keys: For "file" only.

    Returns:
        The network, with its ids as `node_id` and a list of text for each attribute.

    Example:
        >>> fairim.load_network("antelope", index=3).num_nodes
        500
    """
    from fairim_torch.data.geometric import to_data

    given = {"index": index, "root": root, "url": url, "nodes": nodes, "arcs": arcs}
    return to_data(load_dataset(name, **given, **file_keys))


def read_network(
    edges: Any,
    nodes: Any = None,
    *,
    directed: bool | None = None,
    id_column: Names | None = None,
    source_column: Names | None = None,
    target_column: Names | None = None,
    ignore_columns: Names | None = None,
    nobody: Sequence[str] | str | None = None,
    matches: Any = None,
    format: str | None = None,
    layout: str | None = None,
    nodes_layout: Literal["people", "in_order", "groups"] | None = None,
    weight_column: Names | None = None,
    tie_values: Sequence[str | float] | str | float | None = None,
    within: Names | None = None,
    group_separator: str | None = None,
    where: Where | None = None,
    sheet: Name | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    header_rows: int | None = None,
    comment: str | None = None,
    nodes_where: Where | None = None,
    nodes_sheet: Name | None = None,
    nodes_separator: str | None = None,
    nodes_encoding: str | None = None,
    nodes_header: bool | None = None,
    nodes_skip_rows: int | None = None,
    nodes_header_rows: int | None = None,
    nodes_comment: str | None = None,
    **unknown: Never,
) -> "Data":
    """Read a network from files, or pandas tables, as a torch_geometric `Data`.

    Whatever is None is worked out from the files. `inspect` shows how they were read.

    Args:
        edges: The ties: a table, workbook, archive or graph file, by its path or open in binary
            mode; or a pandas table. None gives the people of `nodes` without ties.
        nodes: The people and their attributes, likewise.
        directed: By default the format's own word, and else False.
        id_column: The node table's or survey's column of ids, by name or by number from 1.
        source_column: The column in which ties start: a survey's respondent. A list, here or as
            `id_column`, joins columns such as a first and a last name.
        target_column: The column in which they end; for a survey, a list of them.
        ignore_columns: Columns of the table of ties that play no part.
        nobody: The answers that name nobody, in place of the usual ones; `[]` for none.
        matches: The matches.csv that says who is meant by each typed name, or a pandas table.
        format: "text", "excel", "parquet", "stata", "spss", "r", "graphml", "gml", "gexf",
            "pajek", "dl", "json", "mtx", "mat" or "numpy".
        layout: "edges", "survey", "matrix" or "adjacency_list"; for people and events,
            "two_mode", which ties those who share one, or "bipartite", which keeps the events.
        nodes_layout: "people" go by their ids, and "in_order" by their rows; "groups" has a line
            for each group.
        weight_column: The column whose 0 means no tie, a list of them, or "none".
        tie_values: The values of that column, or of a matrix, that are ties.
        within: The column, such as "school", in each of whose values ids start again; or "none".
        group_separator: What parts several groups in one cell, or "none".
        where: The rows of ties to keep: "wave=2", a list of such, or `{"wave": [1, 2]}`.
        sheet: The sheet, the file in an archive, or the variable that holds the ties.
        separator: "comma", "semicolon", "tab", "pipe", "space", or one character.
        encoding: Such as "cp1250".
        header: Whether the first row names the columns.
        skip_rows: The lines above the header, or above the data if there is none.
        header_rows: How many rows the header takes.
        comment: What starts a comment line, or "none".
        nodes_where: As `where`, for the node table.
        nodes_sheet: As `sheet`.
        nodes_separator: As `separator`.
        nodes_encoding: As `encoding`.
        nodes_header: As `header`.
        nodes_skip_rows: As `skip_rows`.
        nodes_header_rows: As `header_rows`.
        nodes_comment: As `comment`.
        **unknown: Refused, with the nearest keyword.

    Returns:
        `edge_index`, `num_nodes`, the ids as `node_id`, and an attribute for each column.

    Raises:
        FairimError: A file cannot be read. If it fits several readings, the error's `readings`
            each have a `summary`, and the `keys` to add for that one.

    Example:
        >>> data = fairim.read_network("edges.csv", nodes="people.csv")
        >>> data.num_nodes, data.node_id[:2]
        (40, ['p1', 'p2'])
    """
    keys = dict(locals())
    return load_network("file", **keys.pop("unknown"), **keys)
