"""How much memory this process may take, and sizes as users write them."""

import os
import re
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

import psutil

from fairim_torch.errors import FairimError

# Leaves room for the allocator's slack and for the user's other work.
SHARE_OF_FREE_MEMORY = 0.6
UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
OWN_CGROUPS, CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For versions 2 and 1: the folder, the limit, the use, and the line of memory.stat for file cache.
CGROUP_FILES = {
    "": ("", "memory.max", "memory.current", "(?:in)?active_file"),
    "memory": (
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_(?:in)?active_file",
    ),
}


def usable_memory(processes: int = 1) -> int:
    """The bytes that this process may still take, if so many `processes` share the machine.

    That is the least of what is free, what Slurm granted, and what is left under the limits of
    the cgroup and the address space. The last three end a process that takes more.
    """
    process = psutil.Process()
    held = process.memory_info()
    shared = min(psutil.virtual_memory().available, *_left_in_cgroups(), 2**62)
    limits = [shared // processes]
    if granted := _slurm_grant():
        limits.append(granted // processes - held.rss)
    if hasattr(psutil, "RLIMIT_AS") and (space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(space - held.vms)
    return max(0, min(limits))


def _slurm_grant() -> int:
    """Bytes on this node, or 0. Slurm gives megabytes, for the node or for each of its CPUs."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdigit() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    return (number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus) * 2**20


def _left_in_cgroups() -> Iterator[int]:
    """Under each limit from this process's cgroup up. The kernel gives file cache back."""
    for line in _text(OWN_CGROUPS).splitlines():
        _, controllers, path = line.split(":", 2)
        for controller in CGROUP_FILES.keys() & controllers.split(","):
            mount, limit_file, use_file, cache_line = CGROUP_FILES[controller]
            own = Path(path.lstrip("/"))
            for folder in (CGROUPS / mount / part for part in (own, *own.parents)):
                limit, use = _text(folder / limit_file), _text(folder / use_file)
                if limit.isdigit() and use.isdigit():
                    cache = re.findall(rf"^{cache_line} (\d+)", _text(folder / "memory.stat"), re.M)
                    yield int(limit) - int(use) + sum(map(int, cache))


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def parse_memory(value: Any) -> int:
    """Bytes, from a count of them or from text such as 2GB or 512MiB."""
    if isinstance(value, Real) and not isinstance(value, bool) and 1 <= float(value) < 2**62:
        return int(float(value))
    found = re.fullmatch(r"(\d+\.?\d*)\s*(?:([kmgt])(i?))?b?", str(value).strip().lower())
    if found is None or float(found[1]) < (1e-3 if found[2] else 1):
        raise FairimError(f"device.memory must be a size such as 2GB or 500MB, not {value!r}.")
    unit = found[2] or ""
    return int(float(found[1]) * (1024 ** list(UNITS).index(unit) if found[3] else UNITS[unit]))


def size_in_words(size: float) -> str:
    """A size as `device.memory` takes it, rounded up."""
    unit = "g" if size >= 10 * UNITS["g"] else "m" if size >= UNITS["m"] else "k"
    return f"{-int(-size // UNITS[unit])}{unit.upper()}B"


def is_out_of_memory(error: BaseException) -> bool:
    """cuSPARSE and the CPU's allocator report it in words, not by type."""
    words = ("out of memory", "insufficient resources", "can't allocate memory")
    typed = isinstance(error, MemoryError) or type(error).__name__ == "OutOfMemoryError"
    return typed or any(phrase in str(error).lower() for phrase in words)
