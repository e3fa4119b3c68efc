"""A pilot's follow-up: the sheet that goes out, and what it says when it comes back."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import fairim_torch as fairim
from fairim_torch import FairimError
from fairim_torch.app.choices import Choices
from fairim_torch.app.list_file import as_csv
from fairim_torch.app.people import People, said
from fairim_torch.app.reading import Dataset, Upload

STARTED, ADOPTED = "started the pilot", "took it up"


def follow_up_sheet(dataset: Dataset, choices: Choices, people: People) -> bytes:
    """Everyone, with those who came marked as the pilot's starters."""
    shown = list(dict.fromkeys(filter(None, (choices.site, *choices.contacts))))
    came = set(choices.attended)
    rows = zip(dataset.ids, *(dataset.network[name] for name in shown), strict=True)
    return as_csv(
        [
            ["id", "person", *shown, STARTED, ADOPTED],
            *([who, people(who), *cells, "yes" * (who in came), ""] for who, *cells in rows),
        ]
    )


def from_sheet(upload: Upload, people: People) -> dict[str, Any]:
    """The keywords of `fairim.fit` that a filled sheet stands for."""
    sheet = fairim.read_network(None, upload.open(), id_column="id")
    if missing := [name for name in (STARTED, ADOPTED) if name not in sheet]:
        raise FairimError(
            f'{upload.name} has no column "{missing[0]}". Fill in the follow-up sheet from '
            "this page with yes and no, and keep its headings."
        )
    # A spreadsheet may keep the apostrophe that guards a formula.
    ids = [
        people.find(who if who in people.labels else who.removeprefix("'")) for who in sheet.node_id
    ]
    return from_columns(ids, {name: sheet[name] for name in (STARTED, ADOPTED)})


def from_columns(ids: Sequence[str], columns: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """The same from two columns: who started it, and who took it up.

    A blank means that nobody asked, unless no cell says no.
    """
    started, adopted = (said(ids, name, cells) for name, cells in columns.items())
    if not any(started.values()):
        raise FairimError(f'Nobody has yes under "{next(iter(columns))}", so no pilot was started.')
    if not adopted:
        raise FairimError(f'There is nothing under "{list(columns)[1]}". Write yes or no there.')
    return {
        "seeds": [who for who in started if started[who]],
        "adopted": [who for who in adopted if adopted[who]],
        "checked": None if all(adopted.values()) else list(adopted),
    }


def chances_in(upload: Upload) -> tuple[float, ...] | None:
    """What an analyst's fit found, if the file is its result.json. Only the numbers are taken."""
    if not upload.content.lstrip().startswith(b"{"):
        return None
    try:
        stored: Any = json.loads(upload.content)
        if stored["task"] == "fit":
            return tuple(float(p) for p in stored["model"]["p"])
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise FairimError(f"{upload.name} is not the result.json of task=fit.")
