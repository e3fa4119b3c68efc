"""Each group's demand: what it reaches among itself alone, with its fair share of the seeds."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from fairim_torch.concepts.base import Population
from fairim_torch.concepts.total import Total
from fairim_torch.data.network import Groups
from fairim_torch.pipeline.clock import Clock
from fairim_torch.pipeline.solve import Effort, Rounds
from fairim_torch.progress import Progress, Silent
from fairim_torch.sampling.rr_sets import Diffusion
from fairim_torch.sampling.simulation import Simulator

# In a small network, a group's own seeds are chosen on this many rows for each member.
ROWS_PER_MEMBER, FEWEST_ROWS = 600, 10_000
# Their cascades get this share of the work that the precision would allow an answer.
SIMULATION_EFFORT = 0.2


@dataclass(frozen=True, eq=False)
class Layer:
    """Groups that share nobody, so one cascade with the arcs between them cut serves them all.

    `labels` gives each cell's group, or -1.
    """

    groups: Tensor
    labels: Tensor
    seeds: Tensor


@dataclass(frozen=True, eq=False)
class Demands:
    """`values` and their relative `errors` come from samples that did not choose the seeds."""

    fair_seeds: list[int]
    layers: list[Layer]
    values: Tensor
    errors: Tensor
    short_of_memory: bool

    def levels(self, simulator: Simulator, cascades: int) -> Tensor:
        """The demands on another simulator's cascades. Shape: (BATCHES, m).

        Where a group has the very seeds that set its demand, it then meets it exactly.
        """
        parts = []
        for layer in self.layers:
            arcs = simulator.diffusion.cascade.within(layer.labels[simulator.cell_of])
            parts.append(simulator.run(layer.seeds, cascades, arcs=arcs).levels[:, layer.groups])
        return _in_order(parts, self.layers)


def no_groups(people: int) -> Groups:
    return Groups((), np.zeros(people, np.int32), np.zeros((1, 0), bool))


def find_demands(
    diffusion: Diffusion,
    groups: Groups,
    k: int,
    effort: Effort,
    clock: Clock,
    progress: Progress,
    stream: int,
) -> Demands:
    cascade = diffusion.cascade
    fair_seeds = (-(-k * groups.sizes // cascade.nodes)).tolist()
    simulator = Simulator(diffusion, groups, stream)
    layers, parts, done, limits = [], [], 0, set()
    for own, labels in _disjoint(groups.membership):
        cell_labels = torch.from_numpy(labels).to(cascade.device)
        label_of, seeds, solves = cell_labels[simulator.cell_of], [], []
        for group in own:
            progress.update("Working out each group's demand", done, len(fair_seeds))
            members = (label_of == group).nonzero()[:, 0]
            alone = Diffusion(cascade.induced(members), diffusion.hardware, diffusion.seed)
            rounds = _solved(alone, fair_seeds[group], effort, clock, stream, group)
            seeds.append(members[rounds.answer.sets[0]])
            if not effort.least_rows:
                with clock("sample"):
                    check = rounds.fresh()
                solves.append(torch.cat([check.values, check.errors]))
            limits.add(rounds.stopped_by)
            done += 1
        layer = Layer(torch.tensor(own, device=cascade.device), cell_labels, torch.cat(seeds))
        layers.append(layer)
        if solves:
            parts.append(torch.stack(solves, 1))
            continue
        # In a small network, cascades measure the demands more closely than rows, and cheaply.
        with clock("sample"):
            arcs = cascade.within(label_of)
            tally = simulator.settle(layer.seeds, effort.precision / 2, arcs, SIMULATION_EFFORT)
        parts.append(torch.stack([tally.mean, simulator.errors(tally)])[:, layer.groups])
    progress.update("Working out each group's demand", done, done)
    values, errors = _in_order(parts, layers)
    return Demands(fair_seeds, layers, values, errors, "memory" in limits)


def _solved(alone: Diffusion, k: int, effort: Effort, clock: Clock, *path: int) -> Rounds:
    people = alone.cascade.nodes
    everyone = torch.arange(people, device=alone.cascade.device)
    if effort.least_rows:
        effort = replace(effort, least_rows=max(FEWEST_ROWS, ROWS_PER_MEMBER * people))
    concept = Total(population=Population(no_groups(people), k, everyone, everyone[:0]))
    rounds = Rounds(alone, concept, effort, clock, Silent(), *path)
    rounds.run(confirm=False)
    return rounds


def _disjoint(membership: NDArray) -> list[tuple[list[int], NDArray]]:
    """Each group goes to the first layer in which all its cells are still free."""
    layers: list[tuple[list[int], NDArray]] = []
    for group, cells in enumerate(membership.T):
        if not (fitting := [layer for layer in layers if (layer[1][cells] < 0).all()]):
            layers.append(([], np.full(len(membership), -1, np.int32)))
        own, labels = fitting[0] if fitting else layers[-1]
        own.append(group)
        labels[cells] = group
    return layers


def _in_order(parts: list[Tensor], layers: list[Layer]) -> Tensor:
    return torch.cat(parts, 1)[:, torch.cat([layer.groups for layer in layers]).argsort()]
