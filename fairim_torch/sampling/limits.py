"""How many RR sets a job may draw: what fits in memory, and what is worth the wait."""

from dataclasses import dataclass

from fairim_torch.data.network import Network
from fairim_torch.errors import FairimError
from fairim_torch.hardware import SCRATCH_SHARE, Hardware, size_in_words
from fairim_torch.sampling.rr_sets import Draw, Sampler
from fairim_torch.sampling.simulation import DEFAULT_PRECISION
from fairim_torch.sampling.tuning import TUNING

# The arcs both ways with their coins, and the sort between them; a person's tables and scratch.
BYTES_PER_ARC, BYTES_PER_PERSON = 32, 200
BYTES_PER_ENTRY, BYTES_PER_SET = 4, 28
# A sample, its part on a shortlist, and the temporaries of one pass.
COPIES_AT_PEAK = 3
# Advice leaves this much for RR sets, whose length is not known before the network is loaded.
LEAST_FOR_SETS = 20e6


@dataclass(frozen=True)
class Limit:
    """At most `sets` in all, and `completed` cut ones a draw, because of "memory" or "effort"."""

    sets: float
    completed: float
    cause: str


def network_bytes(people: int, arcs: int) -> int:
    """The peak memory of a network and its model, without any RR sets."""
    return BYTES_PER_PERSON * people + BYTES_PER_ARC * arcs


def check_network_fits(network: Network, hardware: Hardware) -> None:
    """Refuse a network that leaves no room for samples, before its model is built."""
    needed = network_bytes(network.nodes, network.arcs)
    if needed > hardware.memory - hardware.scratch:
        raise FairimError(
            f"A network of {network.nodes:,} people and {network.arcs:,} arcs does not fit in the "
            f"memory budget of {size_in_words(hardware.memory)}. With room for samples it needs "
            f"device.memory={size_in_words((2 * needed + LEAST_FOR_SETS) / (1 - SCRATCH_SHARE))}."
        )


def check_sets_fit(sampler: Sampler, sets: int, fixed: bool) -> None:
    """Refuse before drawing, if `sets` and as many fresh ones cannot be held."""
    hardware, each = (
        sampler.diffusion.hardware,
        _bytes_per_set(sampler, sampler.diffusion.probe.length),
    )
    fitting = _room(sampler) / each
    if 2 * sets > fitting:
        needed = hardware.memory - hardware.scratch - _room(sampler) + 2.05 * sets * each
        fewer = f", or samples={int(fitting / 2)}" if fixed and fitting >= 200 else ""
        raise FairimError(
            f"{f'samples={sets}' if fixed else 'The smallest useful sample'} does not fit in the "
            f"memory budget of {size_in_words(hardware.memory)}. "
            f"Use device.memory={size_in_words(needed / (1 - SCRATCH_SHARE))}{fewer}."
        )


def set_limit(sampler: Sampler, like: Draw | None, precision: float) -> Limit:
    """For sets as long as those of `like`, or else of the probe."""
    probe, model = sampler.diffusion.probe, sampler.diffusion.model
    length = probe.length if like is None else like.entries / max(like.sets, 1)
    entries = max(TUNING.effort, TUNING.effort_per_arc * model.incoming.entries)
    entries *= max(1.0, (DEFAULT_PRECISION / precision) ** 2)
    by_effort, fitting = (
        entries / (length + TUNING.set_effort),
        _room(sampler) / _bytes_per_set(sampler, length),
    )
    entries = min(entries, _room(sampler) / BYTES_PER_ENTRY / COPIES_AT_PEAK)
    completed = TUNING.completed_share * entries / max(1.0, probe.giant * model.nodes)
    return Limit(min(by_effort, fitting), completed, "memory" if fitting < by_effort else "effort")


def _room(sampler: Sampler) -> float:
    hardware, model = sampler.diffusion.hardware, sampler.diffusion.model
    return hardware.memory - hardware.scratch - network_bytes(model.nodes, model.incoming.entries)


def _bytes_per_set(sampler: Sampler, length: float) -> float:
    """A rank's peak for each set drawn."""
    hardware, stored = sampler.diffusion.hardware, BYTES_PER_ENTRY * length + BYTES_PER_SET
    return COPIES_AT_PEAK * stored * hardware.solves / hardware.ranks
