"""The plan.json that goes with a run's hand-over files."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from fairim_torch.data.matches import read_matches
from fairim_torch.errors import FairimError
from fairim_torch.plan_file import FILE_NAME, Plan, read_plan
from fairim_torch.report.seed_sets import handed_over
from fairim_torch.results import Outcome
from fairim_torch.settings import Settings
from fairim_torch.sweeps.jobs import FILE_KEYS


def plan_of_run(config: Mapping[str, Any], outcome: Outcome) -> bytes | None:
    """The content of the run's plan; None if it hands nothing over, or no plan can repeat it."""
    reading, sets = _set_in(config["dataset"]), handed_over(outcome)
    if not sets or reading.pop("name") != "file" or "edges" not in reading:
        return None
    files = [str(reading.pop(key)) for key in ("edges", "nodes") if key in reading]
    matches = reading.pop("matches", None)
    settings = {
        each.name: _set_in(value) if isinstance(value, Mapping) else value
        for each in fields(Settings)
        if (value := config.get(each.name)) not in (None, each.default)
    }
    result = sets[0].result
    # The workbook that said who came is replaced by the next one, so the plan keeps its answers.
    for key, people in (("attended", result.attended), ("absent", result.absent)):
        settings[key] = [str(who) for who in people] or None
    settings["k"] = config.get("k")
    settings.pop("device", None)
    if settings.get("solver") == {"name": Settings.solver.name}:
        del settings["solver"]
    lists = (settings.get(key) for key in FILE_KEYS)
    if not all(map(_is_file, files)) or any(map(_is_file, lists)):
        return None
    try:
        rows = None if matches is None else [each.cells() for each in read_matches(matches)]
        names = [os.path.basename(each) for each in files]
        content = Plan(names, reading, _set_in(settings), matches=rows).to_json()
        read_plan(FILE_NAME, content)
    except (FairimError, TypeError):
        return None
    return content


def _set_in(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _is_file(value: object) -> bool:
    return isinstance(value, str) and os.path.isfile(os.path.expanduser(value))
