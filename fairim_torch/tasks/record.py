"""What every outcome records about its run."""

import platform
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any, TypeVar

from fairim_torch.data import read_as_ids
from fairim_torch.diffusion.models import DEFAULT_P
from fairim_torch.pipeline.job import Job
from fairim_torch.results import Budget, Campaign, Comparison, Frontier, Outcome, Result
from fairim_torch.settings import Settings
from fairim_torch.surveys.coverage import caveats, survey_facts, unannounced

PACKAGES = ("fairim-torch", "torch", "torch-geometric", "numpy", "numba")
PEOPLE_KEYS = "given", "include", "exclude", "candidates", "attended", "absent", "interviewed"

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


def recorded(outcome: AnyOutcome, job: Job) -> AnyOutcome:
    """`outcome`, and the results inside it, with the network, device, times and config."""
    network, hardware = job.network, job.diffusion.hardware
    shared: dict[str, Any] = {
        "network": {
            "nodes": network.nodes,
            "arcs": network.arcs,
            "directed": network.directed,
            **network.facts,
        },
        "device": hardware.describe(),
        "seconds": job.monitor.seconds(),
        "config": config_of(job.settings),
        "versions": dict(versions()),
    }
    doubts = list(unannounced(network)) if job.settings.interviewed is None else []
    if job.imputation:
        shared["survey"] = survey_facts(job.imputation)
        doubts += caveats(job.imputation, job.groups)
    named = {key: getattr(job.settings, key) for key in PEOPLE_KEYS}
    doubts += filter(None, (read_as_ids(network, key, spec) for key, spec in named.items()))
    warnings = [*hardware.warnings, *network.warnings, *job.groups.warnings, *doubts]
    warnings += outcome.warnings

    def inner(result: Result) -> Result:
        warnings.extend(result.warnings)
        return replace(result, **shared)

    parts: dict[str, Any] = {}
    if isinstance(outcome, Comparison):
        parts["results"] = {name: inner(result) for name, result in outcome.results.items()}
    elif isinstance(outcome, Frontier):
        parts["points"] = [inner(result) for result in outcome.points]
    elif isinstance(outcome, Budget | Campaign):
        parts["result"] = inner(outcome.result)
    return replace(outcome, **shared, **parts, warnings=list(dict.fromkeys(warnings)))


def config_of(settings: Settings) -> dict[str, Any]:
    config = settings.record()
    if settings.model.name == "ic" and "column" not in settings.model.options:
        config["model"].setdefault("p", DEFAULT_P)
    return config


@cache
def versions() -> Mapping[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found
