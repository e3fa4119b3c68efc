"""seeds.csv and people.csv: tables that a spreadsheet opens without running anything."""

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from itertools import chain
from pathlib import Path
from typing import Any

from fairim_torch.errors import FairimError
from fairim_torch.records import GroupResult, People, ResultRecord

SEED_COLUMNS = ("loss", "loss_low", "loss_high", "reaches", "stand_in")
PEOPLE_COLUMNS = ("id", "chance", "chance_low", "chance_high", "seed")
# A spreadsheet reads these as the start of a formula; the apostrophe makes the guard reversible.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")
_Z95 = 1.959964


def guarded(text: object) -> str:
    """`text` as a cell of a CSV file, with an apostrophe in front if it could be a formula."""
    cell = "" if text is None else str(text)
    return f"'{cell}" if cell.startswith(_GUARDED) else cell


def attribute_columns(result: ResultRecord) -> dict[str, str]:
    """A column name for each of the seeds' attributes that differs from ours and each other's."""
    names = dict.fromkeys(name for seed in result.seed_details for name in seed.attributes)
    taken = {"id", *SEED_COLUMNS, *_further_columns(result)}
    if "cost" in taken and result.config.get("costs") == "cost":
        names.pop("cost", None)
    columns = {}
    for name in names:
        column = name
        while column.strip().casefold() in taken:
            column = f"attribute_{column}"
        taken.add(column.strip().casefold())
        columns[name] = column
    return columns


def _further_columns(result: ResultRecord) -> list[str]:
    return ["cost"] * (result.cost is not None) + ["came"] * bool(result.attended or result.absent)


def seeds_csv(result: ResultRecord) -> bytes:
    """Earlier rounds follow the seeds, with whether each came, so one file holds a campaign."""
    if result.seeds and not result.seed_details:
        return ids_csv(result.seeds)
    columns = attribute_columns(result)
    rows = [["id", *map(guarded, columns.values()), *SEED_COLUMNS, *_further_columns(result)]]
    for seed in result.seed_details:
        loss = (seed.loss.mean, seed.loss.low, seed.loss.high)
        rows.append(
            [
                guarded(seed.id),
                *(guarded(seed.attributes.get(name)) for name in columns),
                *(f"{max(value, 0.0):z.4f}" for value in loss),
                guarded(seed.reaches),
                guarded(seed.stand_in),
                *([] if seed.cost is None else [f"{seed.cost:.12g}"]),
                *[""] * bool(result.attended or result.absent),
            ]
        )
    for came, people in (("yes", result.attended), ("no", result.absent)):
        rows += [[guarded(person), *[""] * (len(rows[0]) - 2), came] for person in people]
    return _encoded(rows)


def table_csv(rows: Sequence[dict[str, object]]) -> bytes:
    """Rows of text that all have the same columns."""
    lines = [list(rows[0]), *(row.values() for row in rows)]
    return _encoded([guarded(cell) for cell in line] for line in lines)


def groups_csv(groups: Sequence[GroupResult]) -> bytes:
    """A row for each group, under the names that its figures have in pandas."""
    header = ["name", "size", "seeds", "fraction", "influence", "influence_low", "influence_high"]
    header += ["one_campaign_low", "one_campaign_median", "one_campaign_high", "chance_of_none"]
    rows = (
        [
            *(guarded(group.name), group.size, group.seeds, group.fraction),
            *astuple(group.influence),
            *(astuple(group.one_campaign) if group.one_campaign else [None] * 3),
            group.chance_of_none,
        ]
        for group in groups
    )
    return _encoded([header, *rows])


def ids_csv(ids: Sequence[Any]) -> bytes:
    """A file with the one column "id"."""
    return _encoded([["id"], *([guarded(one)] for one in ids)])


def people_csv(people: People, seeds: Sequence[Any]) -> bytes:
    """Everyone's chance of being reached, with its interval, and whether they are in `seeds`."""
    chosen = set(map(str, seeds))
    # Chances are counts over the same cascades, so a million people share few values.
    figures = {chance: _figures(chance, people.cascades) for chance in set(people.chance)}
    rows = (
        (guarded(person), *figures[chance], int(str(person) in chosen))
        for person, chance in zip(people.ids, people.chance, strict=True)
    )
    return _encoded(chain([PEOPLE_COLUMNS], rows))


def _figures(chance: float, cascades: int) -> tuple[str, str, str]:
    low, high = wilson_interval(chance, cascades)
    return repr(float(chance)), f"{low:z.6f}", f"{high:.6f}"


def wilson_interval(chance: float, cascades: int) -> tuple[float, float]:
    """The 95% interval of a chance that was counted over so many cascades."""
    prior = _Z95**2 / max(cascades, 1)
    centre = (chance + prior / 2) / (1 + prior)
    half = (max(chance * (1 - chance), 0.0) * prior + prior**2 / 4) ** 0.5 / (1 + prior)
    # At a chance of 0 or 1, rounding must not leave the chance outside its interval.
    return min(max(centre - half, 0.0), chance), max(min(centre + half, 1.0), chance)


def read_people(path: Path, count: int, cascades: int) -> People:
    """The chances in a people.csv, which must have `count` rows."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
        if tuple(header) != PEOPLE_COLUMNS or len(rows) != count:
            raise ValueError(f"it should have {count:,} rows of {', '.join(PEOPLE_COLUMNS)}")
        ids = [row[0].removeprefix("'") for row in rows]
        return People(ids, [float(row[1]) for row in rows], cascades)
    except (OSError, ValueError, IndexError, csv.Error) as error:
        raise FairimError(
            f"{path} is damaged or was edited: {error}. Move it away to open the rest of the "
            "result, or repeat the run."
        ) from None


def is_people_csv(path: Path) -> bool:
    """Whether `path` starts as our people.csv does; a node table often has the same name."""
    start = ",".join(PEOPLE_COLUMNS).encode()
    with path.open("rb") as file:
        return file.read(len(start) + 3).removeprefix(codecs.BOM_UTF8).startswith(start)


def _encoded(rows: Iterable[Sequence[object]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(rows)
    text = buffer.getvalue()
    # Excel needs the byte order mark to read UTF-8, and simple readers trip on it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace")
