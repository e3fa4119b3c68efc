"""What a job runs on after a partial survey: one pooled network to plan on, and others to score."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from numpy.random import Generator, default_rng
from numpy.typing import NDArray

from fairim_torch.data.arcs import targets_of
from fairim_torch.data.network import Groups, Network
from fairim_torch.diffusion.live_edge import LiveEdgeModel
from fairim_torch.diffusion.models import build_model
from fairim_torch.engines.interface import BATCHES
from fairim_torch.errors import FairimError
from fairim_torch.settings import Choice
from fairim_torch.sparse.csr import CSR
from fairim_torch.surveys.posterior import Posterior
from fairim_torch.surveys.survey import Survey, Ties, keys

# A network is drawn for each batch of cascades, or for several while they would hold more people
# and arcs than this in all. A large network varies less between draws.
ROOM, FEWEST_DRAWS = 4_000_000, 8
# The pool lists each tie as often as fits in this many arcs: the more, the less it owes to chance.
POOL_ROOM, FEWEST_COPIES = 500_000, 3
# A search by cascades pays for each network at every step, and on too few it trusts invented ties.
UNPOOLED = 16

Models = tuple[LiveEdgeModel, ...]


@dataclass(frozen=True, eq=False)
class Imputation:
    """The seeds are chosen on the pool of the `planning` networks, and scored on the others, so
    that no draw can flatter them. `cap` is the most names that the form seemed to take."""

    survey: Survey
    cap: int | None
    kinds: NDArray[np.int64]
    planning: list[Network]
    scoring: list[Network]
    seed: int

    @classmethod
    def of(cls, survey: Survey, groups: Groups, seed: int, most: float = BATCHES) -> "Imputation":
        """With at `most` about so many networks to score on. Their number divides BATCHES."""
        network, share = survey.network, survey.interviewed.mean()
        size = network.nodes + network.arcs / (1 - (1 - share) ** (1 + survey.both_ways))
        count = 2 ** int(np.log2(np.clip(min(most, ROOM / size), FEWEST_DRAWS, BATCHES)))
        plain = max(FEWEST_DRAWS, count // 2)
        posterior = Posterior.fit(survey, groups, count, seed, plain)
        drawn = [posterior.network(index) for index in range(count + plain)]
        cap = posterior.cap.names if posterior.cap else None
        return cls(survey, cap, posterior.blocks.kinds, drawn[count:], drawn[:count], seed)

    def models(self, choice: Choice) -> tuple[LiveEdgeModel, Models, Models]:
        """The model on the pool; on each of the `scoring` networks; and, if it has thresholds,
        which do not average, on each of some `planning` ones."""
        known, random = build_model(self.survey.network, choice), default_rng([self.seed, 4])
        if known.function is not None:
            raise FairimError(
                "interviewed needs a model that runs along the ties, but your own model function "
                "would not see the ties that are drawn. Leave one of the two out."
            )

        def on(networks: list[Network]) -> Models:
            return tuple(self._model_on(each, choice, known, random) for each in networks)

        pooled = self._pooled(choice, known, random)
        return pooled, on(self.scoring), on([] if known.has_rr_sets else self.planning[:UNPOOLED])

    def _pooled(self, choice: Choice, known: LiveEdgeModel, random: Generator) -> LiveEdgeModel:
        """A model in which each arc has its mean chance over the `planning` networks.

        A known arc is listed several times, at a piece of its chance each, and an unseen one as
        often as its share of the draws earns. So a person's arcs in can keep one chance, which
        lets the engines skip the dead ones, and a degree counts expected ties. Systematic sampling
        keeps what everyone can expect to pass to each kind of person.
        """
        network, nodes, draws = self.survey.network, self.survey.network.nodes, len(self.planning)
        of_known, into, counts = np.zeros(network.arcs), np.zeros(nodes), np.zeros(nodes)
        by_kind, drawn = np.argsort(self.kinds, kind="stable"), []
        rank = np.argsort(by_kind)
        for each in self.planning:
            model = self._model_on(each, choice, known, random)
            chances, unseen = arc_chances(model), self._unseen(each)
            heads = targets_of(each.offsets)[unseen]
            of_known += chances[~unseen] / draws
            into += np.bincount(heads, chances[unseen], nodes)
            counts += np.bincount(heads, minlength=nodes)
            drawn.append(keys(rank[heads], each.sources[unseen], nodes))
        # A threshold would count two copies of a tie as two friends.
        copies = int(np.clip(POOL_ROOM // (each.arcs + 1), FEWEST_COPIES, draws))
        copies = copies if known.has_rr_sets else 1
        of_unseen, missed = into / counts.clip(min=1), (1 - of_known).clip(min=0)
        pieces = of_known / copies if known.exclusive else 1 - missed ** (1 / copies)
        piece = of_unseen / copies
        if known.chances is None:
            piece[targets_of(network.offsets)] = pieces
        weight = np.divide(of_unseen, piece * draws, np.zeros(nodes), where=piece > 0)
        tails, ranks = _systematic(drawn, weight[by_kind], random)
        arcs = np.concatenate([keys(tails, by_kind[ranks], nodes), *[self._known] * copies])
        if known.chances is None:
            arcs.sort()
            pool = _network_of(arcs, network)
            if known.exclusive:
                piece = np.minimum(piece, 1 / np.diff(pool.offsets).clip(min=1))
            return replace(model, incoming=_incoming(pool), shared=torch.from_numpy(piece))
        order = np.argsort(arcs, kind="stable")
        chances = np.concatenate([piece[by_kind[ranks]], *[pieces] * copies])[order]
        return _with_chances(model, _network_of(arcs[order], network), chances, order < len(tails))

    @cached_property
    def _known(self) -> NDArray[np.int64]:
        return _keys(self.survey.network)

    def _unseen(self, whole: Network) -> NDArray[np.bool_]:
        unseen = np.ones(whole.arcs, np.bool_)
        unseen[np.searchsorted(_keys(whole), self._known)] = False
        return unseen

    def _model_on(
        self, whole: Network, choice: Choice, known: LiveEdgeModel, random: Generator
    ) -> LiveEdgeModel:
        """Where a column gives the chances, an unseen arc takes that of a random known one."""
        if known.chances is None:
            return build_model(whole, choice)
        unseen, chances = self._unseen(whole), np.empty(whole.arcs)
        chances[~unseen] = arc_chances(known)
        chances[unseen] = random.choice(arc_chances(known), unseen.sum())
        return _with_chances(build_model(whole, without_column(choice)), whole, chances, unseen)


def without_column(choice: Choice) -> Choice:
    """The model, for a network that has no edge columns."""
    kept = {key: each for key, each in choice.options.items() if key not in ("column", "counts")}
    return replace(choice, options=kept)


def _with_chances(
    model: LiveEdgeModel, whole: Network, chances: NDArray, unseen: NDArray
) -> LiveEdgeModel:
    if model.exclusive:
        # The weights into a person must still add up to 1 at most, so the unseen ones give way.
        heads = targets_of(whole.offsets)
        room = (1 - np.bincount(heads, chances * ~unseen, whole.nodes)).clip(min=0)
        added = np.bincount(heads, chances * unseen, whole.nodes)
        fits = np.divide(room, added, np.ones(whole.nodes), where=added > room)
        chances = np.where(unseen, chances * fits[heads], chances)
    shared = torch.from_numpy(np.where(np.diff(whole.offsets), np.nan, 0))
    own = torch.from_numpy(chances)
    return replace(model, incoming=_incoming(whole), shared=shared, chances=own)


def _systematic(drawn: list[NDArray], weight: NDArray, random: Generator) -> Ties:
    """A systematic sample of arcs, which are keyed by tail, each at its head's `weight`."""
    arcs, nodes = np.concatenate(drawn), len(weight)
    drawn.clear()
    arcs.sort()
    running = weight[arcs % nodes]
    np.cumsum(running, out=running)
    points = np.arange(random.random(), running[-1] if len(arcs) else 0)
    return np.divmod(arcs[np.searchsorted(running, points)], nodes)


def _keys(network: Network) -> NDArray[np.int64]:
    return keys(network.sources, targets_of(network.offsets), network.nodes)


def _network_of(arcs: NDArray[np.int64], people: Network) -> Network:
    offsets = np.searchsorted(arcs, np.arange(people.nodes + 1) * people.nodes)
    return replace(people, offsets=offsets, sources=(arcs % people.nodes).astype(np.int32))


def _incoming(network: Network) -> CSR:
    return CSR(torch.from_numpy(network.offsets), torch.from_numpy(network.sources), network.nodes)


def arc_chances(model: LiveEdgeModel) -> NDArray[np.float64]:
    """The chance of each arc of `model.incoming`."""
    if model.chances is None:
        return np.repeat(model.shared.numpy(), model.incoming.lengths.numpy())
    return model.chances.numpy()
