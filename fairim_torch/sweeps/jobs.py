"""A job is known by its settings and by the contents of the files that it reads."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fairim_torch.errors import FairimError
from fairim_torch.sweeps.later_keys import NOT_OF_THE_JOB, without_later_defaults

# Outside the dataset's own keys, these may name a file.
FILE_KEYS = (
    "given",
    "adopted",
    "checked",
    "interviewed",
    "include",
    "exclude",
    "candidates",
    "attended",
    "absent",
)
# 48 bits: two of 100,000 jobs share a name once in 50,000 such sweeps.
NAME_DIGITS = 12
# Format 1 wrote the default number of seeds into every job's config.
FORMAT_1_K = 25


@dataclass(frozen=True)
class SweepJob:
    """`name` is the job's folder, and `inputs` the SHA-256 of each file by its absolute path.

    Jobs with the same `network` read the same dataset. `command` runs the job alone.
    """

    name: str
    network: str
    config: Mapping[str, Any]
    inputs: Mapping[str, str]
    command: str


def identify(
    config: Mapping[str, Any],
    command: str,
    digest_of: Callable[[str], str],
    sources: Collection[str] = (),
) -> SweepJob:
    """Name a job. Neither its place in a grid nor the folder that holds its files matters.

    `sources` are the paths of the user's own code that the job runs.
    """
    config = {key: value for key, value in config.items() if key not in NOT_OF_THE_JOB}
    settings = flatten(_as_named(config))
    known_by = {key: value for key, value in settings.items() if value is not None}
    inputs = {}

    def by_content(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: by_content(item) for name, item in value.items()}
        if isinstance(value, list):
            return [by_content(item) for item in value]
        if isinstance(value, str) and os.path.isfile(path := _absolute(value)):
            inputs[path] = digest_of(path)
            return [os.path.basename(path), inputs[path]]
        return value

    for key, value in known_by.items():
        may_be_file = key in FILE_KEYS or (key.startswith("dataset.") and key != "dataset.name")
        # Only `given` can hold several files.
        if (may_be_file and isinstance(value, str)) or key.partition(".")[0] == "given":
            known_by[key] = by_content(value)
    if sources:
        known_by["sources"] = sorted(map(by_content, sources))
    network = {key: value for key, value in known_by.items() if key.startswith("dataset.")}
    what = known_by.get("concept.name" if known_by.get("task") == "solve" else "task")
    label = re.sub(r"[^\w-]", "_", f"{known_by.get('dataset.name')}-{what}")
    return SweepJob(
        f"{label}-{fingerprint(known_by)}", fingerprint(network), config, inputs, command
    )


def _absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path))


def config_fingerprint(job: SweepJob) -> str:
    """The same for jobs of the same settings, whatever their files hold."""
    return fingerprint(_as_named(job.config))


def _as_named(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config in the form that names a job, which is the same under every release."""
    named = without_later_defaults(config)
    if named.get("k") is None and named.get("max_cost") is None:
        named["k"] = FORMAT_1_K
    return named


def check_inputs(job: SweepJob, digest_of: Callable[[str], str]) -> None:
    """Refuse to file a result under the name of other data, as after hours in a queue."""
    for path, digest in job.inputs.items():
        if digest_of(path) != digest:
            raise FairimError(f"{path} changed after the sweep began. Run the same command again.")


class FileDigests:
    """The SHA-256 of files. Each is read again only once it has been written to."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[tuple[int, ...], str]] = {}

    def __call__(self, path: str) -> str:
        status = os.stat(path)
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if path not in self._known or self._known[path][0] != stamp:
            with open(path, "rb") as file:
                self._known[path] = stamp, hashlib.file_digest(file, "sha256").hexdigest()
        return self._known[path][1]


def fingerprint(value: Any) -> str:
    """A short hash of JSON values, the same in every process."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:NAME_DIGITS]


def flatten(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config by dotted keys, such as `model.p`. A user's own mappings stay whole."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping) and "name" in value:
            flat.update({f"{key}.{option}": item for option, item in value.items()})
        else:
            flat[key] = value
    return flat


def keys_of(job: SweepJob) -> dict[str, Any]:
    """The job's settings as they are typed: `concept`, `model.p`. Lists become text."""
    flat = flatten(job.config)
    return {
        key.removesuffix(".name"): _as_typed(value) if isinstance(value, list | dict) else value
        for key, value in flat.items()
        # The user's own function is named by its target, unless it has a name besides.
        if not (key.endswith("._target_") and value == flat.get(key.replace("_target_", "name")))
    }


def varied_keys(jobs: Sequence[SweepJob]) -> list[str]:
    """The keys that take more than one value among the jobs that have them."""
    seen: dict[str, set[Any]] = {}
    for job in jobs:
        for key, value in keys_of(job).items():
            seen.setdefault(key, set()).add(value)
    return [key for key, values in seen.items() if len(values) > 1]


def label(job: SweepJob, keys: Sequence[str]) -> str:
    """What sets the job apart from the others, such as `concept=dc k=10`."""
    values = keys_of(job)
    return " ".join(f"{key}={_as_typed(values[key])}" for key in keys if key in values) or job.name


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    if isinstance(value, dict) and value.keys() == {"name"}:
        return _as_typed(value["name"])
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{_as_typed(item)}' for key, item in value.items())}}}"
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)
