"""A pool of threads for compiled loops, which are serial and release the GIL."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import torch

S = TypeVar("S")
T = TypeVar("T")


def in_threads(task: Callable[[S], T], parts: Sequence[S], threads: int) -> list[T]:
    """`task` of each part, in order."""
    if threads == 1 or len(parts) == 1:
        return [task(part) for part in parts]
    return list(_pool(threads, os.getpid()).map(task, parts))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a fork does not carry threads along."""
    return ThreadPoolExecutor(threads, "fairim", initializer=torch.set_num_threads, initargs=(1,))
