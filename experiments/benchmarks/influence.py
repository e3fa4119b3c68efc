"""A forward and backward pass of `Influence`, beside two plain sparse products with its RR sets."""

from argparse import Namespace
from functools import partial

import torch
from torch import Tensor

import fairim_torch as fairim
from experiments.benchmarks.measuring import device, medians, note, timed
from experiments.benchmarks.networks import published, real
from experiments.benchmarks.tables import table

ROWS = 64
MODELS = {"p = 0.1": {"p": 0.1}, "weighted cascade": "weighted_cascade"}


def both_passes(influence: fairim.Influence, x: Tensor) -> float:
    """Reading a number waits for a GPU."""
    (slopes,) = torch.autograd.grad(influence(x).sum(), x)
    return float(slopes[0, 0])


def two_products(sets: Tensor, transposed: Tensor, x: Tensor) -> float:
    return float(torch.sparse.mm(transposed, torch.sparse.mm(sets, x))[0, 0])


def run(options: Namespace) -> str:
    note("Influence")
    rows = []
    for name, case in (("Antelope Valley", published(0)), ("lastfm", real("lastfm_asia"))):
        for label, model in MODELS.items():
            influence = fairim.Influence(
                case.data, case.groups, model=model, device=device(options)
            )
            sets = influence.rr_sets
            x = torch.rand(ROWS, sets.shape[1], device=sets.device) * 50 / sets.shape[1]
            # The products get their transposes for free.
            ready = sets, sets.t().to_sparse_csr(), x.T.contiguous()
            calls = {
                "ours": partial(timed, both_passes, influence, x.requires_grad_()),
                "plain": partial(timed, two_products, *ready),
            }
            ours, plain = medians(calls, 5 * options.repeats).values()
            times = [f"{1000 * each:.0f} ms" for each in (ours, plain)]
            rows.append([name, label, f"{len(sets.values()):,}", *times, f"{ours / plain:.2f}"])
    return table(["network", "model", "entries", "`Influence`", "two products", "ratio"], rows)
