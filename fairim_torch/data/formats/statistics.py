"""Stata, SPSS and R data files. A labelled value is read as its label."""

import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from fairim_torch.data.assemble import NetworkDraft
from fairim_torch.data.columns import NO, YES, Lazy, to_text
from fairim_torch.data.formats.arrays import array_content
from fairim_torch.data.formats.frames import frame_table
from fairim_torch.data.formats.grid import DataTable
from fairim_torch.data.formats.source import SourceFile, damaged
from fairim_torch.data.keys import TableKeys
from fairim_torch.data.limits import check_table_size
from fairim_torch.data.network import Column, Values
from fairim_torch.data.wording import quoted
from fairim_torch.errors import FairimError

# R's classes of whole networks, with what turns each into tables.
_R_NETWORKS = {
    "igraph": 'igraph::write_graph(g, "network.graphml", "graphml")',
    "network": 'write.csv(as.data.frame(g), "edges.csv") and the same with unit = "vertices"',
}


def _library(module: str, extra: str, origin: str, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise FairimError(
            f'{origin} is {kind}. To read it, run pip install ".[{extra}]" in a clone of the '
            "project, or save it as CSV."
        ) from None


def _table(origin: str, format: str, labelled: Any, codes: Any) -> DataTable:
    table = frame_table(origin, format, labelled)
    coded = frame_table(origin, format, codes).columns
    measures = Lazy({name: partial(_measure, table.columns, coded, name) for name in coded})
    return replace(table, measures=measures, lines=range(1, len(labelled) + 1))


def _measure(labelled: Mapping[str, Values], coded: Mapping[str, Values], name: str) -> Values:
    """A column's codes, unless its labels are yes and no, which are as often 1 and 2."""
    words = labelled[name]
    ticks = isinstance(words, Column) and {each.casefold() for each in words.labels} <= YES | NO
    return words if ticks else coded[name]


def read_stata(source: SourceFile) -> DataTable:
    def read(**options: Any) -> Any:
        return pd.read_stata(io.BytesIO(source.content), order_categoricals=False, **options)

    with damaged(source.origin, "a Stata file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        codes = read(convert_categoricals=False)
        try:
            labelled = read()
        except ValueError:
            # pandas refuses a column in which two values share a label. That one keeps its codes.
            labelled = codes.copy()
            for name in codes.columns:
                with suppress(ValueError):
                    labelled[name] = read(columns=[name])[name]
    return _table(source.origin, "Stata", labelled, codes)


def read_spss(source: SourceFile) -> DataTable:
    pyreadstat = _library("pyreadstat", "spss", source.origin, "an SPSS file")
    with damaged(source.origin, "an SPSS file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _, about = pyreadstat.read_sav(io.BytesIO(source.content), metadataonly=True)
        check_table_size(source.origin, about.number_rows or 0, about.number_columns)
        codes, about = pyreadstat.read_sav(io.BytesIO(source.content))
        labelled = pyreadstat.set_value_labels(codes, about, formats_as_category=False)
    return _table(source.origin, "SPSS", labelled, codes)


def r_objects(source: SourceFile) -> Mapping[str, Callable[[TableKeys], DataTable | NetworkDraft]]:
    """A reader for each data frame and matrix. The file is parsed; none of its code is run."""
    rdata = _library("rdata", "r", source.origin, "an R data file")

    def refuse(kind: str, *_: Any) -> NoReturn:
        raise FairimError(
            f"{source.origin} is an R data file with an object of class {kind}. In R, save it "
            f"with {_R_NETWORKS[kind]}."
        )

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "factor": _factor,
        "ordered": _factor,
        "haven_labelled": _labelled,
        **{k: partial(refuse, k) for k in _R_NETWORKS},
    }
    with damaged(source.origin, "an R data file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        extension = ".rda" if source.content.startswith(b"RD") else ".rds"
        parsed = rdata.parser.parse_data(source.content, extension=extension)
        convert = partial(
            rdata.conversion.convert,
            constructor_dict=classes,
            default_encoding=parsed.extra.encoding,
        )
        if extension == ".rda":
            objects = {convert(name): convert(value) for name, value in _saved(parsed.object)}
        found = dict(_tables_in("", objects if extension == ".rda" else convert(parsed)))
    if not found:
        raise FairimError(
            f"{source.origin} is an R data file with no data frame and no plain matrix of numbers. "
            "In R, convert the network with as.data.frame or as.matrix."
        )
    return {
        name: partial(
            _r_content, f"{quoted(name)} in {source.origin}" if name else source.origin, each
        )
        for name, each in found.items()
    }


def _saved(pairs: Any) -> Iterator[tuple[Any, Any]]:
    """The names and values in a workspace, less its functions."""
    while pairs.tag is not None:
        value, rest = pairs.value
        if value.info.type.name != "CLO":
            yield pairs.tag, value
        pairs = rest


def _labelled(codes: Any, attributes: Mapping[str, Any]) -> Any:
    """A column that haven read from Stata or SPSS."""
    labels = attributes.get("labels")
    if labels is None or not hasattr(labels, "to_series"):
        return codes
    label_of = {code: str(label) for label, code in labels.to_series().items()}
    return np.array([label_of.get(code) or to_text(code) for code in codes.tolist()])


def _factor(codes: Any, attributes: Mapping[str, Any]) -> Any:
    """rdata's own reading gives a missing value the last level if it is stored as 0."""
    levels = np.array([None, *attributes["levels"]], dtype=object)
    return levels[np.ma.filled(codes, 0).clip(min=0)]


def _tables_in(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, Mapping | list):
        items = dict(value if isinstance(value, Mapping) else enumerate(value, 1))
        for key, item in items.items():
            yield from _tables_in(f"{name}${key}" if name else str(key), item)
        # RSiena's users keep each attribute as a vector, in the order of the matrix.
        vectors = {
            k: pd.Series(getattr(v, "values", v))
            for k, v in items.items()
            if getattr(v, "ndim", 0) == 1 < len(v)
        }
        if len(set(map(len, vectors.values()))) == 1:
            yield f"{name}$attributes" if name else "attributes", pd.DataFrame(vectors)
    elif getattr(value, "ndim", 0) == 2:
        yield name, value


def _r_content(origin: str, value: Any, _: TableKeys) -> DataTable | NetworkDraft:
    if isinstance(value, np.ndarray):
        return array_content(origin, "R", np.nan_to_num(np.ma.filled(value, 0)), first_id=1)
    frame = value if hasattr(value, "iloc") else value.to_pandas().rename_axis(index=None)
    return _table(origin, "R", frame, frame)
