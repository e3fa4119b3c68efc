"""The engines alone: simulation against cynetdiff, threads, and `matmul` against `fused`.

The public API always solves as well, so this one section reaches below it.
"""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import torch

from experiments.benchmarks import rivals
from experiments.benchmarks.measuring import device, medians, note, repeats, solve, timed
from experiments.benchmarks.networks import Case, large
from experiments.benchmarks.tables import Target, against, target_table
from fairim_torch import data
from fairim_torch.diffusion.models import build_cascade
from fairim_torch.hardware import choose_hardware, torch_threads
from fairim_torch.sampling.rr_sets import Diffusion, Sampler
from fairim_torch.sampling.simulation import Simulator
from fairim_torch.settings import Choice

# Each takes some tenths of a second on one core.
ROWS = {"deezer_europe": 500_000, "github_devs": 250_000}
CASCADES = {"deezer_europe": 1280, "github_devs": 192}
GENERATED_ROWS, GENERATED_CASCADES = 40_000, 64
# `matmul` draws this share of those rows.
MATMUL_SHARE = 0.25
# Draws are short and their times scatter, so threads are compared over this many more turns.
THREAD_TURNS = 7


def run(options: Namespace) -> str:
    targets = []
    for case in large(options.quick):
        note(f"Engines on {case.name}")
        with torch_threads(1):
            for measure in (_simulation, _threads, _matmul):
                targets += measure(case, options)
    missing = "\n\ncynetdiff was not run: install the `peers` extra."
    return target_table(targets) + ("" if rivals.installed("cynetdiff") else missing)


def _diffusion(case: Case, hardware: dict[str, Any]) -> tuple[Diffusion, Any]:
    network, chosen = data.as_network(case.data), choose_hardware(Choice.parse("", hardware, ""))
    cascade = build_cascade(network, Choice("weighted_cascade"), chosen)
    return Diffusion(cascade, chosen, 0), data.make_groups(network, None)


def _simulation(case: Case, options: Namespace) -> Iterator[Target]:
    if not rivals.installed("cynetdiff"):
        return
    seeds = case.positions(solve(case, options, samples=20_000, precision=0.2).seeds)
    simulator = Simulator(*_diffusion(case, device(options, threads=1)))
    placed = torch.tensor(seeds, device=simulator.sizes.device)
    cascades = CASCADES.get(case.name, GENERATED_CASCADES)
    simulator.run(placed, 1)
    calls = {
        "ours": partial(timed, lambda: simulator.run(placed, cascades).mean.tolist()),
        "theirs": partial(rivals.cynetdiff(case, seeds), cascades),
    }
    ours, theirs = (cascades / spent for spent in medians(calls, repeats(case, options)).values())
    what = f"{case.name}: cascades a second, of cynetdiff's"
    yield Target(
        what, ours / theirs, "{:.1f}x", least=2, basis=f"{ours:,.0f} against {theirs:,.0f}"
    )


def _sampler(case: Case, **hardware: Any) -> Sampler:
    sampler = Sampler(*_diffusion(case, hardware))
    _draw(sampler, 1000)
    return sampler


def _draw(sampler: Sampler, rows: int) -> Any:
    return sampler.draw(torch.full_like(sampler.sizes, rows)).drawn.rows


def _time_draws(samplers: list[Sampler], rows: int, times: int) -> list[float]:
    calls = {sampler: partial(timed, _draw, sampler, rows) for sampler in samplers}
    return list(medians(calls, times).values())


def _threads(case: Case, options: Namespace) -> Iterator[Target]:
    samplers = [_sampler(case, name="cpu", threads=count) for count in (1, 2)]
    rows = ROWS.get(case.name, GENERATED_ROWS)
    one, two = _time_draws(samplers, rows, THREAD_TURNS * options.repeats)
    what = f"{case.name}: sampling, two threads against one"
    yield Target(what, one / two, "{:.2f}x", least=1.7, basis=against(two, one))


def _matmul(case: Case, options: Namespace) -> Iterator[Target]:
    samplers = [
        _sampler(case, **device(options, engine="matmul", threads=1)),
        _sampler(case, name="cpu", engine="fused", threads=1),
    ]
    rows = int(MATMUL_SHARE * ROWS.get(case.name, GENERATED_ROWS))
    first, second = (_entries(_draw(sampler, rows)) for sampler in samplers)
    differing = len(np.setxor1d(first, second, assume_unique=True))
    what = f"{case.name}: entries that differ between the engines"
    yield Target(what, differing, "{:,}", most=0, basis=f"{len(second):,} entries")
    matmul, fused = _time_draws(samplers, rows, options.repeats)
    what = f"{case.name}: `matmul` on {options.device} against `fused`"
    yield Target(what, matmul / fused, "{:.2f}x", most=20, basis=against(matmul, fused))


def _entries(rows: Any) -> np.ndarray:
    return (rows.owners() * rows.width + rows.members).cpu().numpy()
