"""Columns read as probabilities or costs. Nothing is taken for one unless the user names it."""

import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.arcs import align_rows
from fairim_torch.data.columns import (
    as_numbers,
    is_blank,
    may_be_thousands,
    relabel,
    text_at,
    trimmed,
)
from fairim_torch.data.groups import node_column_name
from fairim_torch.data.network import Column, EdgeRows, Network, Values
from fairim_torch.data.numbering import gather
from fairim_torch.data.wording import EXAMPLES, find_column, people, quoted
from fairim_torch.errors import FairimError, listed
from fairim_torch.settings import is_tensor


def arc_probabilities(
    network: Network, column: Any, counts_p: float | None = None
) -> NDArray[np.float64]:
    """Each arc's probability, aligned with `network.sources`.

    With `counts_p` the column counts contacts, each an independent chance: 1 - (1 - p)^count.
    `column` names an edge column, or is a tensor with a value for each arc of `edge_index`.
    """
    if is_tensor(column):
        network, column = replace(network, edge_rows=_rows_of(network, column)), "p"
    rows = network.edge_rows
    if rows is None:
        raise FairimError(
            f"{network.facts.get('source', 'The network')} has no edge column {quoted(column)}, "
            "nor any other. Add one, or give all arcs one probability with model.p."
        )
    name = find_column(rows.origin, column, rows.columns, "edge column")
    numbers = as_numbers(rows.columns[name])
    _check_range(rows, name, numbers, counts=counts_p is not None)
    if counts_p is not None:
        _check_no_thousands(name, rows.columns[name], "counts")
    row_of_arc, repeats = arc_rows(network, rows)
    if len(clashes := clashes_in(numbers, repeats)):
        raise _clash(network, rows, name, clashes)
    values = gather(numbers, row_of_arc)
    return values if counts_p is None else 1 - (1 - counts_p) ** values


def _rows_of(network: Network, values: Any) -> EdgeRows:
    """The caller's `edge_index` as a table with the one column "p"."""
    if network.own_arcs is None:
        raise FairimError(
            "A tensor as p follows the edge_index of a torch_geometric Data. For this network, "
            "put the probabilities in an edge attribute and name it with model.column."
        )
    arcs = network.own_arcs.shape[1]
    if tuple(values.shape) not in ((arcs,), (arcs, 1)):
        raise FairimError(
            f"A tensor as p has one value for each arc of edge_index, so its shape must be "
            f"({arcs},), not {tuple(values.shape)}. For scenarios, pass a list: p.tolist()."
        )
    ends = network.own_arcs if network.own_order is None else network.own_order[network.own_arcs]
    sources, targets = ends.astype(np.int32)
    column = values.detach().cpu().double().flatten().numpy()
    return EdgeRows("the order of edge_index", sources, targets, {"p": column}, range(arcs), False)


def _check_range(rows: EdgeRows, name: str, numbers: NDArray[np.float64], counts: bool) -> None:
    fine = (numbers >= 0) & (np.isfinite(numbers) if counts else numbers <= 1)
    bad = np.flatnonzero(~fine & (rows.sources != rows.targets))
    if not len(bad):
        return
    shown = ", ".join(
        f"row {rows.lines[row]} has {_shown(rows.columns[name], row)}"
        for row in bad[:EXAMPLES].tolist()
    )
    more = f", and so do {len(bad) - EXAMPLES:,} more" if len(bad) > EXAMPLES else ""
    wanted = "counts of 0 or more" if counts else "probabilities between 0 and 1"
    hint = ""
    if not counts and (numbers[bad] > 1).all():
        hint = (
            " If these count contacts, add model.counts=true: "
            "c contacts then give the probability 1 - (1 - model.p)^c."
        )
    raise FairimError(f"{quoted(name)} in {rows.origin} must hold {wanted}: {shown}{more}.{hint}")


def _check_no_thousands(name: str, values: Values, what: str) -> None:
    commas = [each for each in values.labels if "," in each] if isinstance(values, Column) else []
    if commas and all(map(may_be_thousands, commas)):
        raise FairimError(
            f"{quoted(commas[0])} in {quoted(name)} could be thousands or a decimal. "
            f"Write the {what} without thousands separators."
        )


def _shown(values: Values, row: int) -> str:
    text = text_at(values, row)
    return quoted(text) if text else "nothing"


def arc_rows(network: Network, rows: EdgeRows) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    return align_rows(network.nodes, rows.sources, rows.targets, rows.two_way)


def clashes_in(numbers: NDArray[np.float64], repeats: NDArray[np.int32]) -> NDArray[np.int32]:
    """The pairs of rows that give one arc two values."""
    return repeats[numbers[repeats[:, 0]] != numbers[repeats[:, 1]]]


def _clash(network: Network, rows: EdgeRows, name: str, clashes: NDArray[np.int32]) -> FairimError:
    pairs = np.sort(clashes, axis=1)
    first, second = pairs[np.lexsort(pairs.T[::-1])[0]].tolist()
    source, target = (quoted(network.ids[end[first]]) for end in (rows.sources, rows.targets))
    values = " and ".join(_shown(rows.columns[name], row) for row in (first, second))
    fix = "Keep one row for each arc."
    if rows.sources[first] != rows.sources[second]:
        fix = "If the two directions differ, set dataset.directed=true."
    return FairimError(
        f"Rows {rows.lines[first]} and {rows.lines[second]} of {rows.origin} give the arc from "
        f"{source} to {target} two values of {quoted(name)}: {values}. {fix}"
    )


def node_probabilities(network: Network, column: str) -> NDArray[np.float64]:
    """Each person's probability, from a node column."""
    name = node_column_name(network, column)
    chances = as_numbers(network.node_columns[name])
    _check_everyone(network, name, "a probability between 0 and 1", (chances >= 0) & (chances <= 1))
    return chances


def node_costs(
    network: Network, column: str, needed: NDArray[np.bool_] | None = None
) -> NDArray[np.float64]:
    """What it costs to seed each person. Those not `needed` may have no cost, and get NaN."""
    name = node_column_name(network, column)
    cells = _without_currency(network.node_columns[name])
    _check_no_thousands(name, cells, "costs")
    excused = np.False_ if needed is None else ~needed & is_blank(cells)
    costs = as_numbers(cells)
    _check_everyone(
        network, name, "a cost of 0 or more", (np.isfinite(costs) & (costs >= 0)) | excused
    )
    return costs


def _without_currency(cells: Column) -> Column:
    """Amounts such as "$12.50" as numbers, if they are all in one currency."""
    signs = {sign for label in cells.labels for sign in label if unicodedata.category(sign) == "Sc"}
    if len(signs) != 1:
        return cells
    (sign,) = signs
    return relabel(cells, (trimmed(label.strip(sign)) or label for label in cells.labels))


def _check_everyone(network: Network, name: str, wanted: str, fits: NDArray[np.bool_]) -> None:
    bad = np.flatnonzero(~fits).tolist()
    if bad:
        shown = listed(_cell_of(network, name, person) for person in bad[:EXAMPLES])
        raise FairimError(
            f"{quoted(name)} must hold {wanted} for everyone, "
            f"and does not for {people(len(bad))}: {shown}."
        )


def _cell_of(network: Network, name: str, person: int) -> str:
    cell = f"{quoted(network.ids[person])} has {_shown(network.node_columns[name], person)}"
    if (table := network.node_rows.get(name)) is None:
        return cell
    rows = np.flatnonzero(table.people == person)
    where = f"row {table.lines[int(rows[0])]} of" if len(rows) else "no row in"
    return f"{cell} ({where} {table.origin})"
