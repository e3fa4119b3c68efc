"""Reading on several cores. NumPy and Arrow release Python's lock while they work."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fairim_torch.cores import core_share

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")

# Beyond a few threads, reading waits on memory.
MOST_THREADS = 4


def thread_count() -> int:
    return min(MOST_THREADS, core_share())


def in_threads(function: Callable[[Part], Outcome], parts: Sequence[Part]) -> list[Outcome]:
    """`function` of each part, in order."""
    threads = min(thread_count(), len(parts))
    if threads < 2:
        return list(map(function, parts))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, parts))
