"""`task=fit`: learn p and the background from a pilot. It solves nothing."""

import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from fairim_torch import data
from fairim_torch.errors import FairimError
from fairim_torch.pilots.checks import check
from fairim_torch.pilots.findings import findings, model_of, too_small
from fairim_torch.pilots.pilot import named, read_pilot
from fairim_torch.pilots.posterior import posterior, unexplained
from fairim_torch.progress import Progress
from fairim_torch.results import Fit
from fairim_torch.settings import Settings
from fairim_torch.surveys import drawn_networks
from fairim_torch.surveys.coverage import unannounced
from fairim_torch.tasks.record import versions

KEYS = "task given adopted checked background interviewed groups bins blanks seed"
# After a partial survey, a tie's chance is its share of so many drawn networks. With few, chance
# ties would blur the real ones and lower p. A large network gets as many as hold DRAWN_ARCS.
FEWEST_NETWORKS, MOST_NETWORKS, DRAWN_ARCS = 16, 32, 1_000_000


def fit(network: data.Network, settings: Settings, progress: Progress) -> Fit:
    """Read the pilot, draw from its posterior, and check the fit against simulated pilots."""
    start, rng = time.perf_counter(), np.random.default_rng(settings.seed)
    groups = data.make_groups(network, settings.groups, settings.bins, settings.blanks)
    possible = _possible_networks(network, groups, settings)
    pilot = read_pilot(network, possible, settings.given, settings.adopted, settings.checked)
    if settings.background == 0:
        pilot = pilot.with_rare_ties(unexplained(pilot))
    if settings.background == 0 and (alone := unexplained(pilot)).any():
        raise FairimError(
            "With background=0 nobody takes it up without a friend's word, but no chain of "
            f"adopters leads from a seed to {named(network, alone)}. Leave background out, so "
            "that it is fitted, or look for a missing seed, adopter or tie."
        )
    found = posterior(pilot, settings.background, rng, partial(progress.update, "Fitting"))
    progress.update("Checking the fit", 0, 1)
    checks = check(pilot, groups, found.draws, rng)
    progress.update("Checking the fit", 1, 1)
    size = {"nodes": network.nodes, "arcs": network.arcs, "directed": network.directed}
    ids = network.ids if network.own_ids is None else network.own_ids
    result = Fit(
        task="fit",
        p=found.p,
        background=found.background,
        model=model_of(found.p),
        seeds=[ids[at] for at in np.flatnonzero(pilot.seeds).tolist()],
        checked=checks.everyone.size,
        adopted=checks.everyone.adopted,
        too_small=too_small(found.p, float(pilot.ties.sum()) / network.nodes),
        effective_draws=found.effective,
        **vars(checks),
        network={**size, **network.facts},
        seconds={"fit": round(time.perf_counter() - start, 6)},
        config={key: value for key, value in settings.record().items() if key in KEYS.split()},
        versions=dict(versions()),
    )
    warnings = [*network.warnings, *groups.warnings, *pilot.warnings, *findings(result)]
    warnings += unannounced(network) if settings.interviewed is None else ()
    return replace(result, warnings=warnings)


def _possible_networks(
    network: data.Network, groups: data.Groups, settings: Settings
) -> Iterable[data.Network]:
    if settings.interviewed is None:
        return [network]
    interviewed = data.select_people(network, "interviewed", settings.interviewed)
    if not len(interviewed):
        raise FairimError("interviewed names nobody. List the people who were asked for ties.")
    if len(interviewed) == network.nodes:
        return [network]
    count = min(MOST_NETWORKS, max(FEWEST_NETWORKS, DRAWN_ARCS // (network.arcs + 1)))
    return drawn_networks(network, interviewed, groups, count, settings.seed)
