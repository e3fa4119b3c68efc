"""Opening a file of any format as the sheets, objects or files that it holds."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.formats.decoding import decode
from fairim_torch.data.formats.grid import CellGrid, DataTable
from fairim_torch.data.formats.signatures import detect_format
from fairim_torch.data.formats.source import SourceFile, members
from fairim_torch.data.formats.text import text_grid
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.wording import find_column
from fairim_torch.errors import FairimError

Content = CellGrid | DataTable | NetworkDraft
Parts = Mapping[str, Callable[[TableKeys], Content]]


def open_parts(source: SourceFile, format: str | None = None) -> Parts:
    """A reader for each sheet or packed file; a plain file has one part, named ""."""
    found = detect_format(source) if format is None or source.content[:2] == b"PK" else format
    if found == "excel":
        from fairim_torch.data.formats.excel import sheets

        return sheets(source)
    if found == "numpy":
        from fairim_torch.data.formats.arrays import numpy_arrays

        return numpy_arrays(source)
    if found == "r":
        from fairim_torch.data.formats.statistics import r_objects

        return r_objects(source)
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


def _read_member(read: Callable[[], SourceFile], keys: TableKeys) -> Content:
    source = read()
    parts = open_parts(source)
    if len(parts) != 1:
        raise FairimError(f"{source.origin} has several parts of its own. Unpack it first.")
    return next(iter(parts.values()))(replace(keys, sheet=None))


def _read(source: SourceFile, format: str, keys: TableKeys) -> Content:
    if format == "text":
        return text_grid(source, keys)
    if format == "parquet":
        from fairim_torch.data.formats.arrow import parquet_table

        return parquet_table(source)
    if format in ("stata", "spss"):
        from fairim_torch.data.formats.statistics import read_spss, read_stata

        return (read_stata if format == "stata" else read_spss)(source)
    if format in ("graphml", "gexf"):
        from fairim_torch.data.formats.xml_graphs import as_utf8, read_gexf, read_graphml

        source, warnings = as_utf8(source, keys)
        draft = (read_graphml if format == "graphml" else read_gexf)(source)
        return replace(draft, warnings=(*warnings, *draft.warnings))
    from fairim_torch.data.formats import gml, matrix, node_link, pajek, ucinet

    if format == "mat":
        return matrix.read_mat(source, keys.sheet)
    content, _, warnings = decode(source, keys)
    if format == "json":
        return node_link.read_json(source.origin, content.decode()).noting(*warnings)
    if format == "dl":
        draft = ucinet.read_dl(source.origin, content.decode(), keys.sheet)
    elif format == "mtx":
        draft = matrix.read_matrix_market(source.origin, content)
    elif format == "gml":
        draft = gml.read_gml(source.origin, content.decode())
    else:
        return pajek.read_pajek(source.origin, content.decode(), keys.sheet).noting(*warnings)
    return replace(draft, warnings=(*warnings, *draft.warnings))


def named_part(origin: str, parts: Parts, wanted: str, key: str) -> str:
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
    return find_column(origin, wanted, names, "sheet", key)
