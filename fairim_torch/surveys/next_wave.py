"""Whom to interview next: likely seeds, in parts of the network that are little known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fairim_torch.data.network import Groups
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.surveys.imputation import arc_chances

# A friend whom c interviews already name counts (1 + c) to minus this power. Without it, the
# waves stay among the first well-connected circle that they meet.
NOVELTY = 1.5
# A group goes first while its share interviewed is under this part of everyone's.
LAGGING = 0.7
# The wave's own likely answers are counted in this many times as it is chosen.
STAGES = 32


@dataclass(frozen=True)
class Pick:
    """`group` is the one that lagged, if that decided; `ties` is how many they likely have."""

    person: int
    group: int | None
    ties: float | None = None


def first_wave(
    groups: Groups, asked: NDArray[np.bool_], free: NDArray[np.bool_], count: int, seed: int
) -> list[Pick]:
    """While no tie is known: `count` of the `free` people, at random within each group."""
    return _picks(np.random.default_rng(seed).random(len(free)), groups, asked, free, count, np.inf)


def next_wave(
    models: Sequence[LiveEdgeModel],
    groups: Groups,
    asked: NDArray[np.bool_],
    free: NDArray[np.bool_],
    count: int,
) -> list[Pick]:
    """`count` of the `free` people, given the `models` on networks drawn after those `asked`.

    Each is worth an upper confidence bound on the people that they reach in two steps, times the
    novelty of their friends.
    """
    nodes, reach = len(asked), []
    ties = csr_array((nodes, nodes))
    for model in models:
        arcs = model.incoming.col_indices.numpy(), model.incoming.crow_indices.numpy()
        chances = csr_array((arc_chances(model), *arcs), (nodes, nodes)).T
        reach.append(chances @ (1 + chances.sum(1)))
        ties += csr_array((np.full(len(arcs[0]), 1 / len(models)), *arcs), (nodes, nodes))
    degrees, bound = ties.sum(0), np.mean(reach, 0) + np.std(reach, 0)
    asked, free, wave = asked.copy(), free.copy(), []
    for stage in np.array_split(np.arange(count), min(count, STAGES)):
        novelty = ties.T @ (1 + ties @ asked) ** -NOVELTY / np.where(degrees > 0, degrees, 1)
        for pick in _picks(bound * novelty, groups, asked, free, len(stage), LAGGING):
            asked[pick.person], free[pick.person] = True, False
            wave.append(Pick(pick.person, pick.group, float(degrees[pick.person])))
    return wave


def _picks(
    worth: NDArray, groups: Groups, asked: NDArray, free: NDArray, count: int, lagging: float
) -> list[Pick]:
    """By `worth`, within the group that lags most where one does. Who is in none forms one more."""
    member = np.column_stack([groups.membership, ~groups.membership.any(1)])
    sizes, ranked = groups.stratum_sizes @ member, np.argsort(-worth, kind="stable")
    taken = np.bincount(groups.stratum_of[asked], minlength=len(member)) @ member
    ranked, free, before = ranked[free[ranked]], free.copy(), int(asked.sum())
    queues: dict[int | None, Iterator] = {None: iter(ranked)}
    waiting = np.flatnonzero(sizes)
    picks: list[Pick] = []
    while len(picks) < count and len(waiting):
        # The share that each group would have with one more, over everyone's.
        shares = (taken[waiting] + 1) / sizes[waiting] * len(free) / (before + len(picks) + 1)
        # Sainte-Laguë's rule favours neither small groups nor large ones.
        behind = waiting[np.argmin((taken[waiting] + 0.5) / sizes[waiting])]
        group = int(behind) if shares.min() <= lagging else None
        if group not in queues:
            queues[group] = iter(ranked[member[groups.stratum_of[ranked], group]])
        person = next((int(each) for each in queues[group] if free[each]), None)
        if person is None:
            waiting = waiting[:0] if group is None else waiting[waiting != group]
            continue
        picks.append(Pick(person, None if group == len(groups.names) else group))
        free[person], taken = False, taken + member[groups.stratum_of[person]]
    return picks
