"""A sweep's folder: `sweep.json` lists every job ever asked of it, and each job has a subfolder.

A job's state is read from its files alone, so that nothing has to be saved on the way down.
"""

import errno
import json
import traceback
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fairim_torch.atomic import write_whole
from fairim_torch.errors import FairimError, FunctionError
from fairim_torch.sweeps.jobs import SweepJob, config_fingerprint
from fairim_torch.sweeps.later_keys import with_later_defaults
from fairim_torch.sweeps.locks import acquire

INDEX_FILE = "sweep.json"
INDEX_VERSION = 1
ERROR_FILE = "error.txt"


def lock_file(folder: Path, name: str) -> Path:
    """The file that is locked while a job of this name runs, or while the index is rewritten."""
    return folder / ".locks" / name


def record(folder: Path, jobs: Sequence[SweepJob]) -> None:
    """Add `jobs` to the index, and mark as outdated those that read older versions of a file."""
    digests = {path: digest for job in jobs for path, digest in job.inputs.items()}
    configs = {config_fingerprint(job) for job in jobs}
    with acquire(lock_file(folder, INDEX_FILE), wait="always") or nullcontext():
        current, outdated = read_index(folder) if (folder / INDEX_FILE).exists() else ([], [])
        entries = {job.name: {**asdict(job), "outdated": True} for job in outdated}
        for job in current:
            changed = any(digests.get(path, old) != old for path, old in job.inputs.items())
            # A job that found no file is replaced too, once the file is there.
            replaced = config_fingerprint(job) in configs and read_result(folder, job) is None
            entries[job.name] = {**asdict(job), "outdated": changed or replaced}
        entries.update({job.name: {**asdict(job), "outdated": False} for job in jobs})
        index = {"format_version": INDEX_VERSION, "jobs": list(entries.values())}
        write_whole(folder / INDEX_FILE, json.dumps(index, indent=1).encode())


def read_index(folder: Path) -> tuple[list[SweepJob], list[SweepJob]]:
    """The folder's current jobs, and its outdated ones."""
    path = folder / INDEX_FILE
    if not path.is_file():
        inside = sorted(found.parent for found in folder.glob(f"*/{INDEX_FILE}"))
        hint = f' Did you mean "{inside[-1]}"?' if inside else ""
        raise FairimError(
            f'"{folder}" is not the folder of a sweep: it has no {INDEX_FILE}.{hint} '
            "Give the hydra.sweep.dir of a run with -m."
        )
    current: list[SweepJob] = []
    outdated: list[SweepJob] = []
    try:
        index = json.loads(path.read_bytes())
        newer = index["format_version"] > INDEX_VERSION
        for entry in () if newer else index["jobs"]:
            entry["config"] = with_later_defaults(entry["config"])
            (outdated if entry.pop("outdated") else current).append(SweepJob(**entry))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise FairimError(
            f"{path} is damaged. Delete it and run the sweep again: finished jobs are kept."
        ) from error
    if newer:
        raise FairimError(f"{path} was written by a newer fairim-torch. Upgrade to read it.")
    return current, outdated


def read_result(folder: Path, job: SweepJob) -> dict[str, Any] | None:
    """The job's result.json, which is written last; None unless the job is finished."""
    if (folder / job.name / ERROR_FILE).exists():
        return None
    try:
        result = json.loads((folder / job.name / "result.json").read_bytes())
    except (OSError, ValueError):
        return None
    return result if isinstance(result, dict) and "format_version" in result else None


def read_error(folder: Path, job: SweepJob) -> str | None:
    """The first paragraph of the job's error file, if it has one."""
    try:
        text = (folder / job.name / ERROR_FILE).read_text("utf-8", errors="replace")
    except OSError:
        return None
    return text.partition("\n\n")[0].strip()


def write_error(folder: Path, job: SweepJob, error: BaseException) -> None:
    """Leave the cause, the job's own command and, for a fault in code, the traceback."""
    parts = [explain(error), job.command]
    if not isinstance(error, FairimError | OSError):
        parts.append("".join(traceback.format_exception(error)))
    elif own := users_traceback(error):
        parts.append(own)
    # On a full disk the job then counts as missing, and is run again all the same.
    with suppress(OSError):
        (folder / job.name).mkdir(exist_ok=True)
        text = "\n\n".join(parts) + "\n"
        write_whole(folder / job.name / ERROR_FILE, text.encode(errors="backslashreplace"))


def users_traceback(error: BaseException) -> str:
    """Where the user's own function raised, if that is what the error reports; or ""."""
    if not isinstance(error, FunctionError) or error.__cause__ is None:
        return ""
    return "".join(traceback.format_exception(error.__cause__)).rstrip()


def explain(error: BaseException) -> str:
    """One short paragraph on what went wrong."""
    if isinstance(error, FairimError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Set device.memory lower, or precision higher."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{error.strerror}. Free some space and run the same command again."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else f"{error.strerror}."
    return f"{type(error).__name__}: {error}"
