"""The two kinds of `reach.Walks`: RR sets, against the arcs, and cascades, along them."""

from dataclasses import dataclass

import torch
from torch import Tensor

from fairim_torch.diffusion.coins import ATTENDANCE_COINS, COIN_BITS, ROOT_COIN
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.plan import UNCUT
from fairim_torch.engines.matmul.tossing import Tosser, coin, word
from fairim_torch.engines.placed import PlacedPlan
from fairim_torch.sparse.csr import at
from fairim_torch.sparse.splitmix import top_bits

Pairs = tuple[Tensor, Tensor]


def first_arc_ladder(model: LiveEdgeModel) -> Tensor:
    """`first_live`, made to ascend over all arcs, so that one search finds any root's first arc."""
    return model.incoming.owners().bitwise_left_shift_(COIN_BITS + 1).add_(model.first_live)


def attending(attends: Tensor | None, worlds: Tensor, lanes: Tensor, nodes: Tensor) -> Pairs:
    """The (lane, node) whose person comes in that lane's world."""
    if attends is None:
        return lanes, nodes
    coins = coin(at(word(worlds, ATTENDANCE_COINS), lanes), nodes)
    present = (coins < at(attends, nodes)).nonzero()[:, 0]
    return at(lanes, present), at(nodes, present)


@dataclass(eq=False)
class ReverseWalks:
    """A walk's facts are its world, its root and the root's first live arc."""

    tosser: Tosser
    count: int
    usual_size: int
    deadline: int | None
    volume: Tensor | None
    cut: int
    plan: PlacedPlan
    numbers: Tensor
    ladder: Tensor
    exclusive: bool

    def begin(self, walks: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        plan, numbers = self.plan, at(self.numbers, walks)
        worlds = word(numbers.new_full((1,), plan.key), numbers)
        stratum = torch.searchsorted(plan.first_sets[1:], numbers, right=True)
        turn = top_bits(word(worlds, ROOT_COIN), 32).double().mul_(2.0**-32)
        turn += numbers - at(plan.first_sets, stratum)
        point = turn.mul_(at(plan.strides, stratum)).long().add_(at(plan.first_points, stratum))
        point = point.minimum(at(plan.first_points[1:], stratum) - 1)
        place = torch.searchsorted(plan.running[1:], point, right=True)
        roots = at(plan.people, place).long()
        rung = torch.add(point - at(plan.running, place), roots, alpha=2 ** (COIN_BITS + 1))
        facts = torch.stack([worlds, roots, torch.searchsorted(self.ladder, rung, right=True)])
        return facts, torch.arange(len(walks), device=walks.device), roots

    def follow(
        self, facts: Tensor, lanes: Tensor, nodes: Tensor, live: Pairs, start: bool
    ) -> Pairs:
        place, arcs = live
        if start:
            is_root, first = nodes == at(facts[1], lanes), at(facts[2], lanes)
            decided = at(is_root, place)
            if not self.exclusive:
                decided &= arcs < at(first, place)
            # An arc that the plan makes dead is turned into the one that it makes live.
            arcs = torch.where(decided, at(first, place), arcs)
            roots = is_root.nonzero()[:, 0]
            place, arcs = torch.cat([place, roots]), torch.cat([arcs, at(first, roots)])
        return place, at(self.tosser.neighbours, arcs)


@dataclass(eq=False)
class ForwardWalks:
    """A walk's one fact is its world. Walk i is the cascade `first + i`."""

    tosser: Tosser
    count: int
    usual_size: int
    deadline: int | None
    key: int
    first: int
    seeds: Tensor
    attends: Tensor | None
    labels: Tensor | None
    volume: Tensor | None = None
    cut: int = UNCUT

    def begin(self, walks: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        worlds = word(walks.new_full((1,), self.key), walks + self.first)
        lanes = torch.arange(len(walks), device=walks.device)[:, None].expand(-1, len(self.seeds))
        starts = attending(self.attends, worlds, lanes.flatten(), self.seeds.repeat(len(walks)))
        return worlds[None], *starts

    def follow(
        self, facts: Tensor, lanes: Tensor, nodes: Tensor, live: Pairs, start: bool
    ) -> Pairs:
        place, targets = live[0], at(self.tosser.neighbours, live[1])
        if self.labels is None:
            return place, targets
        # An arc between labels is bent back to its source, who is reached already.
        sources = at(nodes, place)
        inside = at(self.labels, targets) == at(self.labels, sources)
        return place, torch.where(inside, targets, sources)
