"""The config keys added since format 1. At its default, such a key does not rename a job."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the configs inside the package; a checkout keeps them beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"

# Stored sweeps were named by these keys, defaults included. Never add to them.
_FORMAT_1 = {
    "": "task k seed groups bins blanks given include exclude candidates precision samples "
    "demands people report",
    "dataset": "name index root url edges nodes arcs directed id_column source_column "
    "target_column format layout group_separator sheet separator encoding header skip_rows comment "
    "nodes_sheet nodes_separator nodes_encoding nodes_header nodes_skip_rows nodes_comment",
    "concept": "name alpha fraction targets seats",
    "model": "name p column counts deadline attendance",
    "solver": "name time_limit",
    "device": "name engine threads memory strict",
}
# These change what the command does around a job, and nothing in the job's folder.
NOT_OF_THE_JOB = ("overwrite", "verbose")


def without_later_defaults(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config as format 1 would hold it, and the later keys that were given another value."""

    def kept(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
        return {k: v for k, v in values.items() if k not in defaults or v != defaults[k]}

    groups = {group: kept(config[group], found) for group, found in _by_group(config).items()}
    return {**kept(config, _later_defaults(CONFIGS / "config.yaml", "")), **groups}


def with_later_defaults(config: Mapping[str, Any]) -> dict[str, Any]:
    """A stored job's config, with the keys that did not exist when it ran."""

    def filled(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
        return {**values, **{k: v for k, v in defaults.items() if k not in values}}

    groups = {group: filled(config[group], found) for group, found in _by_group(config).items()}
    return {**filled(config, _later_defaults(CONFIGS / "config.yaml", "")), **groups}


def _by_group(config: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    return {
        group: _later_defaults(CONFIGS / group / f"{choice.get('name')}.yaml", group)
        for group, choice in config.items()
        if group in _FORMAT_1 and isinstance(choice, Mapping)
    }


@cache
def _later_defaults(file: Path, group: str) -> Mapping[str, Any]:
    """The later keys in one of the package's config files. A user's own choice has none."""
    tree = yaml.safe_load(file.read_bytes()) if file.is_file() else {}
    earlier = {*_FORMAT_1[group].split(), *NOT_OF_THE_JOB, "defaults", "hydra"}
    return {key: value for key, value in tree.get(group, tree).items() if key not in earlier}
