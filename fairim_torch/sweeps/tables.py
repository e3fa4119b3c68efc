"""A sweep's results as tables."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fairim_torch.errors import FairimError
from fairim_torch.records import FORMAT_VERSION
from fairim_torch.sweeps.folder import read_error, read_index, read_result
from fairim_torch.sweeps.jobs import keys_of, label, varied_keys

if TYPE_CHECKING:
    from pandas import DataFrame

Row = dict[str, Any]

RESULT_FIGURES = ("min_fraction", "mean_violation", "demands_met", "price_of_fairness")
GROUP_FIGURES = ("size", "seeds", "fraction", "fair_seeds", "demand", "violation")


@dataclass(frozen=True, eq=False)
class Sweep:
    """A sweep's tables. Each starts with a column for every key in `varied`.

    `results` has a row a run, and `groups` a row a run and group. A comparison or a frontier has
    a row for each of its seed sets, and a campaign one for each way of inviting, named in the
    column `set`. `unfinished` has a row for each job that is "failed" or "missing", or "outdated"
    because a file that it read has changed.
    """

    results: "DataFrame"
    groups: "DataFrame"
    unfinished: "DataFrame"
    varied: tuple[str, ...]


def load_sweep(folder: str | os.PathLike[str]) -> Sweep:
    """Read the sweep in `folder`, its `hydra.sweep.dir`. It may still be running.

    Example:
        >>> sweep = fairim.load_sweep("sweeps/first")
        >>> fairest = sweep.results.groupby("concept")["min_fraction"].mean().idxmax()
    """
    from pandas import DataFrame

    folder = Path(folder)
    jobs, outdated = read_index(folder)
    outdated = [job for job in outdated if read_result(folder, job) is not None]
    stale = {job.name for job in outdated}
    varied = varied_keys(jobs)
    results: list[Row] = []
    groups: list[Row] = []
    unfinished: list[Row] = []
    for job in [*jobs, *outdated]:
        values = keys_of(job)
        keys = {**{key: values.get(key) for key in varied}, "job": job.name}
        stored = None if job.name in stale else read_result(folder, job)
        if stored is None:
            error = read_error(folder, job)
            status = "outdated" if job.name in stale else "missing" if error is None else "failed"
            about = {"status": status, "label": label(job, varied), "error": error}
            unfinished.append({**keys, **about, "command": job.command})
            continue
        try:
            for row, group_rows in _rows(stored, keys):
                results.append(row)
                groups += group_rows
        except (KeyError, TypeError, AttributeError) as error:
            raise FairimError(
                f"{folder / job.name / 'result.json'} is damaged, or from a newer fairim-torch. "
                "Upgrade, or delete it and run the sweep again."
            ) from error
    leading = [*varied, "job"]
    return Sweep(
        results=DataFrame(results, columns=None if results else leading),
        groups=DataFrame(groups, columns=None if groups else [*leading, "group"]),
        unfinished=DataFrame(unfinished, columns=[*leading, "status", "label", "error", "command"]),
        varied=tuple(varied),
    )


def _rows(stored: Mapping[str, Any], keys: Row) -> Iterator[tuple[Row, list[Row]]]:
    """For each seed set of a result.json: its row, and its groups' rows."""
    if stored["format_version"] > FORMAT_VERSION:
        raise KeyError("format_version")
    network = stored["network"]
    generated = {"generated": bool(network.get("generated"))}
    run = {"nodes": network["nodes"], "arcs": network["arcs"], **generated}
    run["seconds"] = sum(stored.get("seconds", {}).values())
    if stored.get("task") == "fit":
        ends = {"mean": "", "low": "_low", "high": "_high"}
        row = {f"{key}{ends[end]}": stored[key][end] for key in ("p", "background") for end in ends}
        # A swept background keeps its column, in which null stands for a fitted one.
        yield {**keys, **row, **run, **keys}, []
        return
    if stored.get("task") == "interviews":
        gain = (stored.get("gain") or {}).get("influence", {}).get("mean")
        row = {"people": json.dumps(stored["people"], ensure_ascii=False), "gain": gain}
        yield {**keys, **row, **run}, []
        return
    if stored.get("task") == "inspect":
        sizes = [{"group": group["name"], "size": group["size"]} for group in stored["groups"]]
        yield {**keys, **run}, [{**keys, **size, **generated} for size in sizes]
        return
    for name, result in _seed_sets(stored):
        which = keys if name is None else {**keys, "set": name}
        bound = result.get("bound") or {}
        row = {
            **which,
            **{key: result[key] for key in ("concept", "k") if key not in which},
            **({"budget": stored["k"]} if stored.get("task") == "budget" else {}),
            **_estimate(result["influence"]),
            **{key: result.get(key) for key in RESULT_FIGURES},
            **_planning(result),
            **({"random_seeds": own["mean"]} if (own := result.get("random_seeds")) else {}),
            **_worst_off(result.get("worst_off")),
            "bound": bound.get("value"),
            "gap": bound.get("gap"),
            "seeds": json.dumps(result["seeds"], ensure_ascii=False),
            **run,
            **_one_campaign(result),
        }
        yield row, [{**which, **_group(group), **generated} for group in result["groups"]]


def _worst_off(found: Mapping[str, Any] | None) -> Row:
    if found is None:
        return {}
    unreached = found["unreached"]
    return {"min_chance": 0.0 if unreached else found["chance"]["mean"], "unreached": unreached}


def _seed_sets(stored: Mapping[str, Any]) -> list[tuple[str | None, Mapping[str, Any]]]:
    if "results" in stored:
        return list(stored["results"].items())
    if "in_rounds" in stored:
        return [(way.replace("_", " "), _way(stored, way)) for way in ("in_rounds", "at_once")]
    if "points" in stored:
        return [(f"point {number}", point) for number, point in enumerate(stored["points"], 1)]
    return [(None, stored.get("result", stored))]


def _way(campaign: Mapping[str, Any], way: str) -> Mapping[str, Any]:
    """One of a campaign's two ways of inviting, in the form of a seed set."""
    figures, first = campaign[way], campaign["result"]
    seeds = first["seeds"] if way == "in_rounds" else []
    return {**figures, "concept": first["concept"], "k": figures["invited"], "seeds": seeds}


def _planning(result: Mapping[str, Any]) -> Row:
    """The figures that only costs or several values of p give."""
    shares = [scenario["share_of_best"] for scenario in result.get("scenarios", ())]
    figures = {"cost": result.get("cost"), "worst_share": min(shares, default=None)}
    return {key: value for key, value in figures.items() if value is not None}


def _group(group: Mapping[str, Any]) -> Row:
    figures = {key: group.get(key) for key in GROUP_FIGURES}
    return {
        "group": group["name"],
        **figures,
        **_estimate(group["influence"]),
        **_one_campaign(group),
    }


def _one_campaign(figures: Mapping[str, Any]) -> Row:
    """What one campaign may see, of a seed set or of a group. Old results do not say."""
    row = {f"one_campaign_{end}": n for end, n in (figures.get("one_campaign") or {}).items()}
    if least := figures.get("least_share"):
        row |= _estimate(least, "least_share")
    plain = {key: figures.get(key) for key in ("chance_of_none", "mutual_fairness")}
    return row | {key: value for key, value in plain.items() if value is not None}


def _estimate(estimate: Mapping[str, float], name: str = "influence") -> Row:
    return {
        name: estimate["mean"],
        f"{name}_low": estimate["low"],
        f"{name}_high": estimate["high"],
    }
