"""How many rows a job may draw: what fits in memory, and what is worth the wait."""

from dataclasses import dataclass

from fairim_torch.data.network import Network
from fairim_torch.errors import FairimError
from fairim_torch.hardware import SCRATCH_SHARE, Hardware, size_in_words
from fairim_torch.sampling.rr_sets import Sample, Sampler
from fairim_torch.sampling.simulation import DEFAULT_PRECISION

# The arcs both ways with their coins, and the sort between them; a person's tables and scratch.
BYTES_PER_ARC, BYTES_PER_PERSON = 32, 200
BYTES_PER_ENTRY, BYTES_PER_ROW = 4, 28
# While two samples are joined, both and their sum exist, beside the temporaries of one pass.
COPIES_AT_PEAK = 3
# Advice leaves this much for rows, whose length is not known before the network is loaded.
LEAST_FOR_ROWS = 20e6
# Entries visited at the default precision: some seconds of one core. A finer one allows more.
EFFORT = 1.3e8
# Starting a row costs as much as this many entries.
ROW_EFFORT = 2


@dataclass(frozen=True)
class Limit:
    """At most `rows` rows in all, because of "memory" or "effort"."""

    rows: float
    cause: str


def network_bytes(people: int, arcs: int) -> int:
    return BYTES_PER_PERSON * people + BYTES_PER_ARC * arcs


def check_network_fits(network: Network, hardware: Hardware) -> None:
    needed = network_bytes(network.nodes, network.arcs)
    if needed > hardware.memory - hardware.scratch:
        raise FairimError(
            f"A network of {network.nodes:,} people and {network.arcs:,} arcs does not fit in the "
            f"memory budget of {size_in_words(hardware.memory)}. With room for samples it needs "
            f"device.memory={size_in_words((2 * needed + LEAST_FOR_ROWS) / (1 - SCRATCH_SHARE))}."
        )


def check_rows_fit(sampler: Sampler, rows: int, fixed: bool) -> None:
    """Refuse before drawing, if `rows` and as many fresh ones cannot be held."""
    hardware, cascade = sampler.diffusion.hardware, sampler.diffusion.cascade
    fitting = _rows_that_fit(sampler, None)
    if 2 * rows > fitting:
        needed = network_bytes(cascade.nodes, cascade.incoming.entries)
        needed += int(2.05 * rows * _bytes_per_row(sampler, None))
        fewer = f", or samples={int(fitting / 2)}" if fixed and fitting >= 200 else ""
        raise FairimError(
            f"{f'samples={rows}' if fixed else 'The smallest useful sample'} does not fit in the "
            f"memory budget of {size_in_words(hardware.memory)}. "
            f"Use device.memory={size_in_words(needed / (1 - SCRATCH_SHARE))}{fewer}."
        )


def row_limit(sampler: Sampler, sample: Sample | None, precision: float) -> Limit:
    found = sampler.diffusion.probe
    each = found.row_length + ROW_EFFORT
    if sampler.shares_worlds:
        live_arcs = sampler.people + float(sampler.diffusion.cascade.arc_chances().sum())
        each += (live_arcs + found.core_entries) / int(sampler.per_world.sum())
    patient = EFFORT * max(1.0, (DEFAULT_PRECISION / precision) ** 2) / each
    fitting = _rows_that_fit(sampler, sample)
    return Limit(fitting, "memory") if fitting < patient else Limit(patient, "effort")


def _rows_that_fit(sampler: Sampler, sample: Sample | None) -> float:
    hardware, cascade = sampler.diffusion.hardware, sampler.diffusion.cascade
    held = network_bytes(cascade.nodes, cascade.incoming.entries)
    return (hardware.memory - hardware.scratch - held) / _bytes_per_row(sampler, sample)


def _bytes_per_row(sampler: Sampler, sample: Sample | None) -> float:
    """A rank's peak for each row drawn: as seen so far, which counts merging, or as probed."""
    found = sampler.diffusion.probe
    if sample is not None:
        stored = (BYTES_PER_ENTRY * sample.entries + BYTES_PER_ROW * sample.stored) / sample.rows
    else:
        cores = found.core_entries / int(sampler.per_world.sum())
        stored = BYTES_PER_ENTRY * (found.row_length + cores) + BYTES_PER_ROW
    hardware = sampler.diffusion.hardware
    return COPIES_AT_PEAK * stored * hardware.solves / hardware.ranks
