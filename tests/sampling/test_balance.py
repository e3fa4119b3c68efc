"""The correction of the balance between rival groups."""

from dataclasses import replace

import networkx as nx
import torch

from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.estimators.rr_sets.balance import balanced
from fairim_torch.sampling.observation import observe
from fairim_torch.sampling.rr_sets import Sampler, Size
from fairim_torch.sampling.schedule import errors
from fairim_torch.tensors.setup import Setup
from tests.oracle import items, on

SURELY = torch.ones(1, dtype=torch.float64)


def sampler_of(graph, groups, model):
    setup = Setup.of(graph, groups, model, 0, on("cpu"))
    return Sampler(setup.diffusion, setup.strata, (0,))


def test_cascades_correct_the_difference_between_two_groups_that_are_reached_alike():
    """The seed, 801, may reach a hub, which may reach each leaf. Odd and even ones fare alike."""
    star = nx.DiGraph([(801, 0), *((0, leaf) for leaf in range(1, 801))])
    groups = {"even": range(2, 801, 2), "odd": range(1, 801, 2), "others": [0, 801]}
    sampler, seeds, gaps = sampler_of(star, groups, {"p": 0.3}), items(801), []
    for number in range(12):
        own = replace(sampler, stream=(number,))
        draw = own.draw(Size(2000 * (own.masses > 0).long(), UNCUT, 0), 0)
        noise = errors(own, draw.size.counts, observe(own, draw, [seeds], SURELY))
        plain = own.functions([draw])
        both = [each.values(seeds) for each in (plain, balanced(own, plain, seeds, noise, 1e5))]
        assert (both[1] >= both[0]).all() and both[1][-1] == both[0][-1]
        gaps.append([float(values[0] - values[1]) for values in both])
    before, after = torch.tensor(gaps).square().mean(0).sqrt()
    assert after < before / 2
