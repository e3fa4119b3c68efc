"""The people that `given`, `include`, `attended` and the like name."""

import io
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.columns import NO, YES, look_up
from fairim_torch.data.ids import find_people, id_text, plain_spelling
from fairim_torch.data.network import Network
from fairim_torch.data.own_groups import node_order
from fairim_torch.data.wording import examples, quoted, visible
from fairim_torch.errors import NAMES_SHOWN, FairimError, concerning, did_you_mean
from fairim_torch.settings import is_tensor

# Looking for the nearest id is slow, and among more than these it is rarely the one meant.
MOST_IDS_COMPARED = 5_000

_FILE_NAME = re.compile(r".*\.(csv|tsv|txt|xlsx?|parquet|gz|zip|json)", re.IGNORECASE)


def select_people(network: Network, key: str, spec: Any) -> NDArray[np.int64]:
    """Positions, in the order given, for ids, a file of ids, a yes/no column or "column=value"."""
    with concerning(key=key):
        try:
            people = _select(network, key, spec)
        except FairimError as error:
            if _as_positions(network, spec) is None:
                raise
            raise FairimError(f"{error} {_both_ways(network, key)}") from None
    if doubt := read_as_ids(network, key, spec):
        warnings.warn(doubt, stacklevel=2)
    return people


def own_positions(network: Network, people: Any) -> list[int]:
    """Where these people stand in the network as the caller passed it."""
    positions = np.asarray(people, dtype=np.int64)
    if network.own_order is not None:
        positions = np.argsort(network.own_order)[positions]
    return list(positions.tolist())


def read_as_ids(network: Network, key: str, spec: Any) -> str | None:
    """A warning, if `spec` is an array of ids that would name other people as positions."""
    others = _as_positions(network, spec)
    if others is None or set(others.tolist()) == set(find_people(network, spec.tolist()).tolist()):
        return None
    instead = examples([network.ids[person] for person in others.tolist()])
    return (
        f"{key} is an array of whole numbers, and they were read as ids. As positions in the "
        f"network they would be other people: {instead}. {_both_ways(network, key)}"
    )


def _as_positions(network: Network, spec: Any) -> NDArray[Any] | None:
    """The people at the positions that a tensor or an array holds, if it can be read so."""
    if not (is_tensor(spec) or isinstance(spec, np.ndarray)) or spec.ndim != 1:
        return None
    numbers = np.array(spec.tolist())
    if numbers.dtype.kind != "i" or len(np.unique(numbers)) < len(numbers):
        return None
    if numbers.min() < 0 or numbers.max() >= network.nodes:
        return None
    return numbers if network.own_order is None else network.own_order[numbers]


def _both_ways(network: Network, key: str) -> str:
    name = "seeds" if key == "given" else key
    return (
        f"For ids, pass a list: {name}.tolist(). For positions, pass a mask: "
        f"torch.zeros({network.nodes}, dtype=torch.bool).index_fill(0, {name}, True)."
    )


def _select(network: Network, key: str, spec: Any) -> NDArray[np.int64]:
    if spec is None:
        return np.zeros(0, dtype=np.int64)
    if isinstance(spec, os.PathLike | io.BufferedIOBase):
        return _from_file(network, key, spec)
    if isinstance(spec, str):
        return _from_text(network, key, spec)
    if isinstance(spec, Mapping):
        raise FairimError(f"{key} takes a list of ids, a file or a node column, not a mapping.")
    if hasattr(spec, "iloc") and spec.ndim > 1:
        if len(spec.columns) != 1:
            raise FairimError(f"{key} takes one column of a table: {examples(spec.columns)}.")
        spec = spec.iloc[:, 0]
    values = spec.tolist() if hasattr(spec, "tolist") else spec
    if isinstance(values, set | frozenset):
        return np.sort(_positions(network, key, sorted(values, key=id_text)))
    ids = list(values) if np.iterable(values) else [values]
    # More than two numbers that are all 0 or 1 cannot be distinct ids.
    if len(ids) == network.nodes > 2 and all(
        type(each) in (int, float) and each in (0, 1) for each in ids
    ):
        ids = [bool(each) for each in ids]
    flags = bool(ids) and all(isinstance(each, bool | np.bool_) for each in ids)
    if flags and len(ids) != network.nodes and (find_people(network, ids) < 0).any():
        raise FairimError(
            f"{key} is a mask of {len(ids):,} values, but the network has {network.nodes:,} people."
        )
    if flags and len(ids) == network.nodes:
        if hasattr(spec, "iloc") and (find_people(network, spec.index.tolist()) >= 0).all():
            return _positions(network, key, spec.index[ids].tolist())
        return np.sort(node_order(network, key, len(ids))[ids]).astype(np.int64)
    return _positions(network, key, ids)


def declined(network: Network, spec: Any) -> NDArray[np.int64]:
    """Those who did not come, by a file that says who did. Nobody, for any other `attended`."""
    is_path = isinstance(spec, str | os.PathLike) and os.path.isfile(os.path.expanduser(spec))
    if not (is_path or isinstance(spec, io.BufferedIOBase)):
        return np.zeros(0, dtype=np.int64)
    from fairim_torch.data.id_lists import read_attendance

    ids, came = read_attendance(network, "attended", spec)
    return _positions(network, "attended", _answering(ids, came, False) if came else [])


def _answering(ids: Sequence[str], came: Sequence[bool | None], answer: bool) -> list[str]:
    return [person for person, given in zip(ids, came, strict=True) if given is answer]


def _from_text(network: Network, key: str, text: str) -> NDArray[np.int64]:
    columns = {name.casefold(): name for name in network.node_columns}
    column = text if text in network.node_columns else columns.get(text.casefold())
    is_person = find_people(network, [text])[0] >= 0
    is_file = os.path.isfile(os.path.expanduser(text))
    if is_person + is_file + (column is not None) > 1:
        raise FairimError(
            f"{key}={visible(text)} could mean more than one of a person, a file and a column. "
            f"Write [{visible(text)}] for the person, ./{visible(text)} for the file, "
            f"or '{visible(text)}=yes' for the column."
        )
    if column is not None:
        return _from_flags(network, key, column)
    if is_person:
        return _positions(network, key, [text])
    name, equals, value = text.partition("=")
    if equals and not is_file and name.strip().casefold() in columns:
        return _from_value(network, key, columns[name.strip().casefold()], value)
    if is_file or _FILE_NAME.fullmatch(text) or os.sep in text:
        return _from_file(network, key, text)
    hint = did_you_mean(text, map(visible, network.node_columns)) or _nearest_id(network, text)
    raise FairimError(
        f"{key}={visible(text)} is not a person's id, a file or a node column.{hint} "
        f"Several ids go in brackets: {key}=[12,13].{_in_use(network)}"
    )


def _in_use(network: Network) -> str:
    """Whoever forgets dataset=file gets the default network, and needs to be told."""
    summary = network.facts.get("summary")
    return f" The network in use: {visible(summary).rstrip('.')}." if summary else ""


def _from_flags(network: Network, key: str, name: str) -> NDArray[np.int64]:
    column = network.node_columns[name]
    answers = [plain_spelling(label).casefold() for label in column.labels]
    odd = sorted(
        label
        for label, answer in zip(column.labels, answers, strict=True)
        if answer not in YES | NO
    )
    if odd:
        raise FairimError(
            f"{key}={visible(name)} needs a column of yes and no, true and false, or 1 and 0, "
            f"but it holds {examples(odd)}. To pick the people with one value, write "
            f"\"{key}='{visible(name)}={visible(odd[0])}'\"."
        )
    chosen = np.array([answer in YES for answer in answers], dtype=np.bool_)
    return np.flatnonzero(look_up(chosen, column.codes, False))


def _from_value(network: Network, key: str, name: str, value: str) -> NDArray[np.int64]:
    column = network.node_columns[name]
    wanted = plain_spelling(value.strip()).casefold()
    chosen = [plain_spelling(label).casefold() == wanted for label in column.labels]
    if not any(chosen):
        raise FairimError(
            f"{key}: nobody has {quoted(value)} in {quoted(name)}. "
            f"It holds {examples(sorted(column.labels), NAMES_SHOWN)}."
        )
    return np.flatnonzero(look_up(np.array(chosen), column.codes, False))


def _from_file(network: Network, key: str, path: Any) -> NDArray[np.int64]:
    from fairim_torch.data.id_lists import read_attendance, read_ids

    if key not in ("attended", "absent"):
        return _positions(network, key, read_ids(network, key, path))
    ids, came = read_attendance(network, key, path)
    return _positions(network, key, _answering(ids, came, key == "attended") if came else ids)


def _nearest_id(network: Network, text: str) -> str:
    if network.nodes > MOST_IDS_COMPARED:
        return ""
    if text.isdigit():
        # Hydra reads 007 as text but [7] as a number, and spreadsheets drop the zeros.
        padded = [each for each in network.ids if each.lstrip("0") == text.lstrip("0")]
        return f" Did you mean {quoted(padded[0])}?" if padded else ""
    return did_you_mean(text, map(visible, network.ids))


def _positions(network: Network, key: str, ids: Sequence[Any]) -> NDArray[np.int64]:
    positions = find_people(network, ids)
    unknown = [id_text(ids[at]) for at in np.flatnonzero(positions < 0).tolist()]
    if unknown:
        hint = (
            _nearest_id(network, unknown[0]) or f" Its ids look like {examples(network.ids[:3])}."
        )
        shown = examples(unknown, NAMES_SHOWN)
        raise FairimError(
            f"{key} names people who are not in the network: {shown}.{hint}{_in_use(network)}"
        )
    distinct, counts = np.unique(positions, return_counts=True)
    if (counts > 1).any():
        repeated = [network.ids[at] for at in distinct[counts > 1].tolist()]
        raise FairimError(
            f"{key} repeats {examples(repeated, NAMES_SHOWN)}. Name each person once."
        )
    return positions
