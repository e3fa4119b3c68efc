"""The most that any GPU could speed a job up, and what keeps it from more.

    FAIRIM_DATA=/path/to/data python -m experiments.benchmarks.ceiling [JOB ...]

The ceiling is a job's processor time on one core, over the part that would stay on the host. That
part is measured by a sampling profiler while the job runs on the tests' pretend GPU: operators on
the device, Warp's kernels and the pretence itself are left out. Times run from the loaded network
to the result, after compiling, and launches are taken to cost the host nothing.
"""

import argparse
import signal
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

import fairim_torch as fairim
from experiments.benchmarks.measuring import K, note
from experiments.benchmarks.networks import Case, generated, real
from experiments.benchmarks.tables import table
from fairim_torch.engines import warp
from tests.gpu import pretend

MAXIMIN = {"k": K, "concept": "maximin", "model": "weighted_cascade"}
JOBS = {
    "antelope": lambda: (
        Case("`concept=dc dataset=antelope`", fairim.load_network("antelope"), "ethnicity"),
        {"k": 25, "concept": "dc"},
    ),
    "lastfm": lambda: (real("lastfm_asia"), MAXIMIN),
    "github": lambda: (real("github_devs"), MAXIMIN),
    "50000": lambda: (generated(50_000), MAXIMIN),
    "million": lambda: (generated(1_000_000), MAXIMIN),
}
PACKAGE = Path(fairim.__file__).parent
CARD_BYTES = 24 * 10**9
SECONDS_PER_SAMPLE = 0.001
PLACES_SHOWN = 6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"of {', '.join(JOBS)}; or all")
    names = parser.parse_args().jobs or list(JOBS)
    if unknown := set(names) - set(JOBS):
        parser.error(f"there is no job {unknown.pop()}")
    rows = [_row(*JOBS[name]()) for name in names]
    print(table(["job", "on one core", "stays on the host", "ceiling", "most of that"], rows))


def _row(case: Case, keys: dict) -> list[str]:
    def solve(name: str, **smaller: float) -> None:
        engine = "fused" if name == "cpu" else "warp" if warp.is_installed() else "matmul"
        device = {"name": name, "engine": engine, "threads": 1, "strict": True}
        fairim.solve(case.data, groups=case.groups, device=device, **keys, **smaller)

    solve("cpu", precision=0.2)
    start = time.process_time()
    solve("cpu")
    whole = time.process_time() - start
    with pretend.pretend_gpu(CARD_BYTES):
        solve("cuda", precision=0.2)
        with host_seconds() as by_place:
            solve("cuda")
    host = by_place.total()
    note(f"{case.name}: {whole:.2f} s on one core, and {host:.2f} s on the host, most of it in:")
    note(", ".join(f"{at} {s:.3f}" for at, s in by_place.most_common(20)))
    files: Counter[str] = Counter()
    for place, seconds in by_place.items():
        files[place.partition(":")[0]] += seconds
    most = ", ".join(f"`{file}` {s / host:.0%}" for file, s in files.most_common(PLACES_SHOWN))
    return [case.name, f"{whole:.2f} s", f"{host:.2f} s", f"{whole / host:.1f}", most]


@contextmanager
def host_seconds() -> Iterator[Counter]:
    """The processor time that the block spends on the host, by function of the package."""
    by_place: Counter[str] = Counter()
    last = time.process_time()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        # Python delays a signal until a compiled call returns, so a sample stands for all of it.
        spent = time.process_time() - last
        if place := _place_on_host(frame):
            by_place[place] += spent
        last = time.process_time()

    before = signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, SECONDS_PER_SAMPLE, SECONDS_PER_SAMPLE)
    try:
        yield by_place
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _place_on_host(frame: FrameType | None) -> str | None:
    """The innermost function of the package, or None if the stack is at work for the device."""
    host_operator = False
    while frame is not None:
        code = frame.f_code
        host_operator |= code is pretend.on_host.__code__
        if code.co_filename == pretend.__file__ and not host_operator:
            return None
        if code.co_filename.startswith(str(PACKAGE)):
            file = Path(code.co_filename).relative_to(PACKAGE).as_posix()
            return None if file == "engines/warp/launching.py" else f"{file}:{code.co_name}"
        frame = frame.f_back
    return None


if __name__ == "__main__":
    main()
