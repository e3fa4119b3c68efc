"""The page's work as a plan file, and back."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fairim_torch import FairimError
from fairim_torch.app import reading
from fairim_torch.app.choices import (
    GOALS,
    LIMITS,
    UNKNOWN_P,
    Choices,
    Limit,
    carried_over,
    first_choices,
    keywords,
)
from fairim_torch.app.people import said, yes_no_columns
from fairim_torch.app.reading import Dataset, Files, Unread, Upload
from fairim_torch.errors import listed
from fairim_torch.plan_file import Plan


def plan_of(
    files: Files, settings: Mapping[str, Any], choices: Choices, point: int | None = None
) -> Plan:
    """`settings` are the task's keywords, and `point` the list picked from the trade-off."""
    return Plan(
        # A browser sends a file's name without its folder, and so does this for any other client.
        files=[each.name.replace("\\", "/").rpartition("/")[2] for each in files.uploads],
        reading=dict(files.keys),
        settings=set_in(settings),
        rounds=[dict(each) for each in choices.rounds],
        point=point,
        matches=files.settled.to_frame().to_numpy().tolist() if files.settled else None,
    )


def set_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def read_with(plan: Plan, uploads: Sequence[Upload]) -> Dataset | Unread:
    """The files as the plan reads them. A longer export may have another name."""
    if len(uploads) != len(plan.files):
        raise FairimError(f"The plan needs {' and '.join(plan.files)}. Drop them together.")
    misplaced = [
        each.name in plan.files and plan.files[at] != each.name for at, each in enumerate(uploads)
    ]
    ordered = (
        reading.ties_first(uploads)
        if not {each.name for each in uploads} & set(plan.files)
        else uploads
    )
    files = Files(tuple(ordered[::-1] if any(misplaced) else ordered), plan.reading)
    if plan.matches is not None:
        files = files.matched(io.BytesIO(plan.to_json()))
    return reading.read(files)


def choices_of(plan: Plan, dataset: Dataset) -> tuple[Choices, str]:
    """The plan's choices as the form shows them, and a sentence on any that it cannot show."""
    if not plan.settings:
        return first_choices(dataset), ""
    try:
        choices = carried_over(_as_typed(plan, dataset), dataset)
        shown = keywords(choices, dataset)
    except (FairimError, TypeError, AttributeError):
        return first_choices(dataset), " Its choices do not fit these files, so choose afresh."
    asked = {key: value for key, value in plan.settings.items() if key != "task"}
    if set(map(str, asked.get("interviewed") or ())) <= set(shown.get("interviewed", ())):
        # A longer export has more answers.
        asked.pop("interviewed", None)
    lost = [key for key, value in asked.items() if _spelt_out(key, value) != shown.get(key)]
    return choices, f" The page could not take over its {listed(lost)}." * bool(lost)


def _spelt_out(key: str, value: Any) -> Any:
    """A setting in the one form that the page writes."""
    if key in ("concept", "model") and isinstance(value, str):
        return {"name": value}
    return [value] if key in ("groups", "names", "contacts") and isinstance(value, str) else value


def _as_typed(plan: Plan, dataset: Dataset) -> Choices:
    first = first_choices(dataset)
    asked = {key: _spelt_out(key, value) for key, value in plan.settings.items()}
    concept, model = asked.get("concept", {}), asked.get("model", {})
    groups, p = asked.get("groups", []), model.get("p", list(UNKNOWN_P))
    learnt = tuple(map(float, p)) if isinstance(p, list) and p != list(UNKNOWN_P) else ()
    crossed = len(groups) == 1 and "*" in groups[0]

    def ids(key: str) -> tuple[str, ...]:
        # Text here would name a file or a column.
        return tuple(map(str, asked[key])) if isinstance(asked.get(key), list) else ()

    came = {**dict.fromkeys(ids("absent"), False), **dict.fromkeys(ids("attended"), True)}
    return replace(
        first,
        groups=tuple(groups[0].split("*") if crossed else groups),
        crossed=crossed,
        bins={name: "; ".join(map(str, cuts)) for name, cuts in asked.get("bins", {}).items()},
        blanks_grouped=asked.get("blanks") != "ignore" and bool(groups),
        budget="money" if "max_cost" in asked else "people",
        k=str(asked.get("k", first.k)),
        costs=asked.get("costs", first.costs),
        max_cost=str(asked.get("max_cost", "")),
        goal=concept["name"] if concept.get("name") in GOALS else first.goal,
        floor=_percent(concept.get("fraction", 0.1)),
        spread="known" if not isinstance(p, list) else "pilot" if learnt else "unknown",
        learnt=learnt,
        persuasion="several" if model.get("name") == "complex" else "one",
        threshold=str(model.get("threshold", first.threshold)),
        limits=tuple(
            Limit(kind, str(people), column)
            for kind in LIMITS
            for column, people in asked.get(kind, {}).items()
            if isinstance(people, int)
        ),
        **_interviews(ids("interviewed"), dataset),
        p=first.p if isinstance(p, list) else _percent(p),
        attendance=_percent(model.get("attendance", 1)),
        locked=ids("include"),
        barred=ids("exclude"),
        rounds=tuple(plan.rounds or [came] * bool(came)),
        names=tuple(asked.get("names", ())),
        site=asked.get("site", ""),
        contacts=tuple(asked.get("contacts", ())),
    )


def _interviews(ids: Sequence[str], dataset: Dataset) -> dict[str, Any]:
    """The answer to "Who was interviewed?" that gave these people."""
    for column in yes_no_columns(dataset):
        marked = said(dataset.ids, column, dataset.network[column])
        if ids and set(ids) == {who for who in marked if marked[who]}:
            return {"interviewed": "column", "interviewed_in": column}
    return {"interviewed": "answered" if ids and dataset.answered else "everyone"}


def _percent(share: float) -> str:
    return f"{100 * share:.8f}".rstrip("0").rstrip(".")
