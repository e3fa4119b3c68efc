"""The engines alone: `fused` beside cynetdiff and on two threads, and the others beside `fused`.

The public API always solves as well, so this one section reaches below it.
"""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import torch

from experiments.benchmarks import rivals
from experiments.benchmarks.measuring import K, device, medians, note, timed
from experiments.benchmarks.networks import Case, large
from experiments.benchmarks.tables import table
from fairim_torch import data
from fairim_torch.diffusion.models import build_model
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines import warp
from fairim_torch.engines.choice import engine_for
from fairim_torch.engines.first_contact import everyone_alike, in_order, same
from fairim_torch.hardware import choose_hardware, torch_threads
from fairim_torch.settings import Choice

# Each takes about a tenth of a second on one core.
SETS = {"deezer_europe": 300_000, "github_devs": 150_000}
CASCADES = {"deezer_europe": 1024, "github_devs": 128}
GENERATED_SETS, GENERATED_CASCADES = 20_000, 16


def run(options: Namespace) -> str:
    with torch_threads(1):
        rows = [_measured(case, options) for case in large(options.quick)]
    text = table(
        ["", *(row.pop("") for row in rows)], ([n, *(r[n] for r in rows)] for n in rows[0])
    )
    missing = "\n\ncynetdiff was not run: install the `peers` extra."
    return text + ("" if rivals.installed("cynetdiff") else missing)


def _measured(case: Case, options: Namespace) -> dict[str, str]:
    """Under the weighted cascade, with the people of most ties as seeds, and no set cut."""
    note(f"Engines on {case.name}")
    network = data.as_network(case.data)
    model = build_model(network, Choice("weighted_cascade"))
    sets, cascades = (
        SETS.get(case.name, GENERATED_SETS),
        CASCADES.get(case.name, GENERATED_CASCADES),
    )
    plan, seeds = everyone_alike(model, sets), model.incoming.lengths.topk(K).indices
    others = ["matmul", "warp"] if warp.is_installed() else ["matmul"]
    places = {
        "fused": {"name": "cpu", "threads": 1},
        "two threads": {"name": "cpu", "threads": 2},
        **{name: device(options, engine=name, threads=1) for name in others},
    }
    draws: dict[str, Callable[[], float]] = {}
    runs, results = draws.copy(), []
    for name, place in places.items():
        engine = engine_for(model, choose_hardware(Choice.parse("device", place, "cpu")))
        draw = partial(engine.rr_sets, plan, torch.arange(sets), UNCUT)
        simulate = partial(engine.simulate, seeds, 0, range(cascades), 0 * model.volume, 1)
        results.append([*in_order(*draw()), *simulate()])
        # Reading a flag waits for a GPU to finish.
        draws[name] = partial(timed, lambda draw=draw: bool(draw()[1][0]))
        runs[name] = partial(timed, simulate)
    if rivals.installed("cynetdiff"):
        positions = case.positions(network.ids[seed] for seed in seeds.tolist())
        runs["cynetdiff"] = partial(rivals.cynetdiff(case, positions), cascades)
    drawing, running = medians(draws, options.repeats), medians(runs, options.repeats)
    row = {"": case.name, "`fused`: RR sets a second": f"{sets / drawing['fused']:,.0f}"}
    row["`fused`: cascades a second"] = f"{cascades / running['fused']:,.0f}"
    if "cynetdiff" in running:
        row["cascades a second, of cynetdiff's"] = f"{running['cynetdiff'] / running['fused']:.1f}x"
    row["RR sets, two threads against one"] = f"{drawing['fused'] / drawing['two threads']:.2f}x"
    for name in others:
        ratios = (f"{times[name] / times['fused']:.2f}x" for times in (drawing, running))
        row[f"`{name}` on {options.device}, time of `fused`'s: RR sets, cascades"] = ", ".join(
            ratios
        )
    row["all draw the same"] = "yes" if all(same(own, results[0]) for own in results) else "**no**"
    return row
