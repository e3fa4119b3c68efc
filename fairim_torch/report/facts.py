"""What an outcome records about its network and its run, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from fairim_torch.errors import counted, listed
from fairim_torch.records import OutcomeRecord
from fairim_torch.report.blocks import GAP, Block, Table
from fairim_torch.report.inspection import role_tables
from fairim_torch.report.seed_sets import seed_sets

# Shown in sentences of their own.
_TOLD_ELSEWHERE = ("summary", "note", "generated", "attributes", "tables")
_LABELS = {
    "nodes": "People",
    "self_loops": "Self-loops dropped",
    "repeats": "Repeats dropped",
    "no_ties": "Rows or cells that say there is no tie",
    "within": "Ids start again in each",
    "isolated": "People without ties",
    "named_only": "People named, with no row of their own",
    "unsure_row": "First row, perhaps a header",
    "node_table_unsure_row": "Node table's first row, perhaps a header",
}
# Enough to see how a column was read; result.json has every group.
_GROUPS_SHOWN = 50


def network_line(outcome: OutcomeRecord) -> str:
    """The reader's summary of the network, or else its size."""
    network = outcome.network
    kind = "directed" if network["directed"] else "undirected"
    people, arcs = counted(network["nodes"], "person", "people"), counted(network["arcs"], "arc")
    return str(network.get("summary") or f"{people}, {arcs}, {kind}")


def generated_note(outcome: OutcomeRecord) -> str | None:
    """The sentence that says that the network is generated, if it is."""
    default = "This network is generated." if outcome.network.get("generated") else None
    return outcome.network.get("note") or default


def all_warnings(outcome: OutcomeRecord) -> list[str]:
    """The outcome's warnings and those of the results inside it, each once."""
    inner = [warning for one in seed_sets(outcome) for warning in one.result.warnings]
    return list(dict.fromkeys([*outcome.warnings, *inner]))


def run_line(outcome: OutcomeRecord) -> str | None:
    """The device and the time, if they were recorded."""
    if "used" not in outcome.device:
        return None
    engine = f" ({outcome.device['engine']} engine)" if "engine" in outcome.device else ""
    seconds = sum(value for stage, value in outcome.seconds.items() if stage != "total")
    return f"Ran on {outcome.device['used']}{engine} in {seconds:,.1f} s."


def understood(outcome: OutcomeRecord) -> list[Block]:
    """Everything that the reader recorded: formats, columns, counts and attributes."""
    rows = [
        [_LABELS.get(key) or key.replace("_", " ").capitalize(), _spelled(value)]
        for key, value in outcome.network.items()
        if key not in _TOLD_ELSEWHERE and value is not None
    ]
    blocks: list[Block] = [Table(["Fact", "Understood as"], rows, words=(0, 1))]
    blocks += role_tables(outcome)
    attributes = outcome.network.get("attributes")
    if isinstance(attributes, Mapping) and attributes:
        rows = [[str(name), _attribute(found)] for name, found in attributes.items()]
        blocks += [GAP, Table(["Attribute", "Its groups, with their sizes"], rows, words=(0, 1))]
    return blocks


def _attribute(found: Any) -> str:
    """Each group's size, or the reader's line on a column that holds no groups."""
    if not isinstance(found, Mapping):
        return str(found)
    return listed((f"{name} ({_spelled(size)})" for name, size in found.items()), _GROUPS_SHOWN)


def _spelled(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.10g}"
    if isinstance(value, Mapping):
        parts = [f"{key}: {_spelled(item)}" for key, item in value.items() if item is not None]
        return listed(parts, len(parts)) or "none"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return listed(map(_spelled, value), len(value)) or "none"
    return str(value)
