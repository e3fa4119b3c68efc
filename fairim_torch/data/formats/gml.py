"""GML. networkx's reader refuses files that repeat an edge, as published ones do."""

import html
import re
from collections.abc import Iterator

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.formats.records import Records
from fairim_torch.data.limits import check_nesting
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

_ENTRY = re.compile(
    r"""(?:\s|\#[^\n]*+)*+
    (?: (?P<close>\])
      | (?P<key>[^\s\[\]"]++) \s*+ (?: (?P<open>\[) | "(?P<text>[^"]*+)" | (?P<word>[^\s\[\]"]++) )
      | (?P<stray>\S{1,40}) | \Z )""",
    re.VERBOSE,
)
_OPENING = re.compile(r"^[ \t]*+graph\s*+\[", re.MULTILINE | re.IGNORECASE)
_CHARACTER = re.compile(r"&#?\w{1,10};")
# networkx opens a list of one item with this, to tell it from the item alone.
_LIST_START = "_networkx_list_start"


def _blocks(origin: str, text: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Each `key [ ... ]` as it closes: the keys that lead to it, and its plain values."""
    path: list[str] = []
    values: list[dict[str, str]] = [{}]
    # Whatever stands above the graph is a title.
    opening = _OPENING.search(text)
    for entry in _ENTRY.finditer(text, opening.start() if opening else 0):
        if entry["open"]:
            path.append(entry["key"].lower())
            values.append({})
            check_nesting(origin, len(path))
        elif entry["close"] and path:
            yield path, values.pop()
            path.pop()
        elif key := entry["key"]:
            value = entry["word"] or entry["text"]
            if "&" in value:
                value = _CHARACTER.sub(lambda found: html.unescape(found.group()), value)
            if value != _LIST_START:
                values[-1][key] = f"{values[-1][key]};{value}" if key in values[-1] else value
        elif entry["close"] or entry["stray"]:
            line = 1 + text.count("\n", 0, entry.end())
            stray = quoted(entry["close"] or entry["stray"])
            raise FairimError(f"Line {line} of {origin} is not GML: {stray} is out of place.")
    if path:
        raise FairimError(f"{origin} ends inside {quoted(path[-1])}. It may have been cut short.")


def read_gml(origin: str, text: str) -> NetworkDraft:
    records = Records(origin, "GML")
    graphs, edges = [], []
    for path, values in _blocks(origin, text):
        if path == ["graph"]:
            graphs.append(values)
        elif path == ["graph", "node"]:
            records.add_node(values.pop("id", None), values)
            if values.get("isGroup") == "1":
                records.boxes.add(records.nodes[-1][0])
        elif path == ["graph", "edge"]:
            edges.append(values)
    if len(graphs) != 1:
        raise FairimError(f"{origin} holds {len(graphs)} graphs. Save one graph in a file.")
    directed = graphs[0].get("directed", "0").lower() in ("1", "true")
    for values in edges:
        one_way = values.pop("directed", str(directed)).lower() in ("1", "true")
        records.add_edge(values.pop("source", None), values.pop("target", None), one_way, values)
    records.drop_boxes()
    records.name_by_label()
    return records.draft(directed)
