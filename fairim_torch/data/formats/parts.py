"""Opening a file of any format, and choosing among the sheets or files that it holds."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from fairim_torch.data.assemble import Draft
from fairim_torch.data.formats.decoding import decode
from fairim_torch.data.formats.grid import Grid, Table
from fairim_torch.data.formats.source import Source, detect_format, members
from fairim_torch.data.formats.text import text_grid
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.wording import find_column
from fairim_torch.errors import FairimError

Content = Grid | Table | Draft
Parts = Mapping[str, Callable[[TableKeys], Content]]

_EDGE_WORDS = re.compile(
    r"edge|link|\bties?\b|\barcs?\b|relation|friend|connection|adjacen|matrix|nomination|^out\b"
)
_NODE_WORDS = re.compile(
    r"node|people|person|vertic|vertex|attr|member|participant|roster|student|target|label|meta|"
    r"demograph|group"
)


def open_parts(source: Source, format: str | None = None) -> Parts:
    """A reader for each sheet or packed file; a plain file has one part, named ""."""
    found = detect_format(source) if format is None or source.content[:2] == b"PK" else format
    if found == "excel":
        from fairim_torch.data.formats.excel import sheets

        return sheets(source)
    if found != "archive":
        return {"": partial(_read, source, found)}
    packed = members(source)
    if not packed:
        raise FairimError(f"{source.origin} holds no data files.")
    if len(packed) == 1:
        ((name, read),) = packed.items()
        inner = open_parts(read(), format)
        return {name: inner[""]} if "" in inner else inner
    return {name: partial(_read_member, read) for name, read in packed.items()}


def _read_member(read: Callable[[], Source], keys: TableKeys) -> Content:
    source = read()
    parts = open_parts(source)
    if len(parts) != 1:
        raise FairimError(f"{source.origin} has several parts of its own. Unpack it first.")
    return next(iter(parts.values()))(replace(keys, sheet=None))


def _read(source: Source, format: str, keys: TableKeys) -> Content:
    if format == "text":
        return text_grid(source, keys)
    if format == "parquet":
        from fairim_torch.data.formats.arrow import parquet_table

        return parquet_table(source)
    if format in ("graphml", "gexf"):
        from fairim_torch.data.formats.xml_graphs import as_utf8, read_gexf, read_graphml

        source, warnings = as_utf8(source, keys)
        draft = (read_graphml if format == "graphml" else read_gexf)(source)
        return replace(draft, warnings=(*warnings, *draft.warnings))
    from fairim_torch.data.formats import gml, matrix, pajek

    if format == "mat":
        return matrix.read_mat(source, keys.sheet)
    content, _, warnings = decode(source, keys)
    if format == "mtx":
        draft = matrix.read_matrix_market(source.origin, content)
    elif format == "gml":
        draft = gml.read_gml(source.origin, content.decode())
    else:
        draft = pajek.read_pajek(source.origin, content.decode(), keys.sheet)
    return replace(draft, warnings=(*warnings, *draft.warnings))


def named_part(origin: str, parts: Parts, wanted: str) -> str:
    """The part that a key names: in full, without its folder, or by its number from 1."""
    names = list(parts)
    short = [name for name in names if PurePosixPath(name).name == wanted]
    if wanted not in names and len(short) == 1:
        return short[0]
    if (
        wanted not in names
        and re.fullmatch("[0-9]{1,4}", wanted)
        and 1 <= int(wanted) <= len(names)
    ):
        return names[int(wanted) - 1]
    return find_column(origin, wanted, names, "sheet")


def role(name: str) -> str | None:
    """ "edges" or "nodes", where the name of a sheet or file says which it holds."""
    words = re.sub(r"[_.\-]", " ", PurePosixPath(name).name.casefold())
    # The last telling word wins, as in "friendship_nodes.csv".
    found = [
        (match.start(), kind)
        for kind, pattern in (("edges", _EDGE_WORDS), ("nodes", _NODE_WORDS))
        for match in pattern.finditer(words)
    ]
    return max(found)[1] if found else None
