"""A stored result.json back as the outcome that wrote it, checked against the records' types."""

import json
import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import MISSING, fields, replace
from functools import cache
from pathlib import Path
from types import NoneType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from fairim_torch.errors import FairimError
from fairim_torch.records import (
    FORMAT_VERSION,
    BudgetRecord,
    CampaignRecord,
    ComparisonRecord,
    FitRecord,
    FrontierRecord,
    InspectionRecord,
    InterviewsRecord,
    OutcomeRecord,
    People,
    ResultRecord,
)
from fairim_torch.report.seed_sets import seed_sets
from fairim_torch.report.sheets import read_people

Stored = TypeVar("Stored", bound=OutcomeRecord)

_KINDS = {str: "text", int: "a whole number", bool: "true or false", float: "a number"}
# A welfare can be infinite, which strict JSON stores as null.
_MAY_BE_INFINITE = re.compile(r"\b(objective|bound|sampling)\.")
_hints = cache(get_type_hints)


class _Damage(Exception):
    """What is wrong with the file, as a clause."""


def read_outcome(path: str | os.PathLike[str], by_task: Mapping[str, type[Stored]]) -> Stored:
    """A result.json, or the folder that holds one, as the type that its task returns."""
    file = Path(path).expanduser()
    try:
        if file.is_dir():
            file /= "result.json"
        content = file.read_bytes()
    except FileNotFoundError:
        raise FairimError(
            f"There is no {file}. Give a finished run's folder or its result.json."
        ) from None
    except OSError as error:
        raise FairimError(f"Cannot read {file}: {error.strerror}.") from None
    try:
        record = _parsed(content, file, by_task)
        outcome = _decoded(by_task[record["task"]], record, "")
        _check_whole(outcome)
    except _Damage as damage:
        raise FairimError(
            f"{file} is damaged or is not a fairim result: {damage}. Repeat the run."
        ) from None
    return _with_people(outcome, file.parent)


def _parsed(content: bytes, file: Path, tasks: Collection[str]) -> dict[str, Any]:
    try:
        record = json.loads(content, parse_constant=lambda name: None)
    except json.JSONDecodeError as error:
        raise _Damage(f"it stops being JSON at line {error.lineno}") from None
    except (ValueError, RecursionError):
        raise _Damage("it is not JSON text") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise _Damage("it has no format_version")
    if version > FORMAT_VERSION:
        raise FairimError(
            f"{file} has format {version}, from a newer fairim-torch; this one reads formats up "
            f"to {FORMAT_VERSION}. Upgrade fairim-torch to open it."
        )
    if not isinstance(record.get("task"), str) or record["task"] not in tasks:
        raise _Damage(f"task should be one of {', '.join(tasks)}")
    return record


def _decoded(kind: Any, value: Any, where: str) -> Any:
    if kind is Any:
        return value
    if kind in _KINDS:
        if type(value) is kind:
            return value
        if kind is float and type(value) is int and abs(value) < 1e300:
            return float(value)
        if kind is float and value is None and _MAY_BE_INFINITE.search(where):
            return math.nan
        raise _Damage(f"{where} should be {_KINDS[kind]}")
    origin, parts = get_origin(kind), get_args(kind)
    if NoneType in parts:
        return None if value is None else _decoded(parts[0], value, where)
    if origin in (Sequence, tuple):
        if not isinstance(value, list) or (origin is tuple and len(value) != len(parts)):
            raise _Damage(f"{where} should be a list")
        # Ids are the only lists of Any, and they are stored as text.
        item_kind = str if parts[0] is Any else parts[0]
        items = [_decoded(item_kind, item, f"{where}[{n}]") for n, item in enumerate(value)]
        return tuple(items) if origin is tuple else items
    if not isinstance(value, dict):
        raise _Damage(f"{where} should be an object")
    if origin is Mapping:
        return {key: _decoded(parts[1], item, f"{where}.{key}") for key, item in value.items()}
    if kind is People:
        # Empty until people.csv is read.
        return People((), (), _decoded(int, value.get("cascades"), f"{where}.cascades"))
    return _record(kind, value, where)


def _record(kind: Any, value: dict[str, Any], where: str) -> Any:
    values = {}
    for field in fields(kind):
        place = f"{where}.{field.name}" if where else field.name
        if field.name in value:
            values[field.name] = _decoded(_hints(kind)[field.name], value[field.name], place)
        elif field.default is MISSING and field.default_factory is MISSING:
            raise _Damage(f"{place} is missing")
    return kind(**values)


def _check_whole(outcome: OutcomeRecord) -> None:
    """What the types cannot say, and the displays rely on."""
    results = [one.result for one in seed_sets(outcome)]
    if isinstance(outcome, FitRecord):
        chances = _decoded(Sequence[float], outcome.model.get("p"), "model.p")
        chances += [*vars(outcome.p).values(), *vars(outcome.background).values()]
        if not all(0 <= chance <= 1 for chance in chances):
            raise _Damage("p and background should be between 0 and 1")
        if any(row.size < 1 for row in (outcome.everyone, *outcome.distances, *outcome.groups)):
            raise _Damage("a group is empty")
    elif isinstance(outcome, InterviewsRecord):
        if not outcome.details or any(group.size < 1 for group in outcome.groups):
            raise _Damage("it names nobody to interview, or a group is empty")
    elif not results and not isinstance(outcome, InspectionRecord):
        raise _Damage("it holds no seed set")
    for network in (outcome.network, *(result.network for result in results)):
        _decoded(bool, network.get("directed"), "network.directed")
        _decoded(int, network.get("arcs"), "network.arcs")
        if _decoded(int, network.get("nodes"), "network.nodes") < 1:
            raise _Damage("network.nodes should be at least 1")
    if isinstance(outcome, CampaignRecord):
        ways = (outcome.in_rounds, outcome.at_once)
        if any(len(way.groups) != len(outcome.difference.groups) for way in ways):
            raise _Damage("its two ways of inviting have different groups")
        if any(group.size < 1 for way in ways for group in way.groups):
            raise _Damage("a group is empty")
    for result in results:
        _decoded(str, result.solver.get("name", ""), "solver.name")
        if len(result.seeds) != result.k:
            raise _Damage(f"k is {result.k}, but it lists {len(result.seeds)} seeds")
        if len(result.groups) != len(results[0].groups):
            raise _Damage("its seed sets have different groups")
        if any(group.size < 1 for group in (*result.groups, *result.breakdown)):
            raise _Damage("a group is empty")
        if (lottery := result.lottery) and not (
            0 <= lottery.drawn < len(lottery.sets) == len(lottery.probabilities)
        ):
            raise _Damage("the lottery's sets, probabilities and draw do not match")
        if result.scenarios and (
            result.p is None
            or any(len(each.own_shares) != len(result.scenarios) for each in result.scenarios)
        ):
            raise _Damage("its scenarios do not match")
        if (counts := result.histogram) and not 0 < len(counts.shares) == len(counts.edges) - 1:
            raise _Damage("the histogram's edges and shares do not match")
        if sketch := result.sketch:
            columns = (sketch.sizes, sketch.seeds, sketch.reach, sketch.group)
            points = range(len(sketch.labels))
            if (
                any(len(column) != len(points) for column in columns)
                or any(a not in points or b not in points for a, b, _ in sketch.links)
                or any(group >= len(result.groups) for group in sketch.group)
            ):
                raise _Damage("the sketch's points, groups and links do not match")


def _with_people(outcome: OutcomeRecord, folder: Path) -> Any:
    results = []
    for one in seed_sets(outcome):
        result, file = one.result, folder / one.people_file
        if result.people is not None:
            count, cascades = result.network["nodes"], result.people.cascades
            people = read_people(file, count, cascades) if file.exists() else None
            result = replace(result, people=people)
        results.append(result)
    match outcome:
        case ResultRecord():
            return results[0]
        case BudgetRecord() | CampaignRecord():
            return replace(outcome, result=results[0])
        case FrontierRecord():
            return replace(outcome, points=results)
        case ComparisonRecord():
            return replace(outcome, results=dict(zip(outcome.results, results, strict=True)))
    return outcome
