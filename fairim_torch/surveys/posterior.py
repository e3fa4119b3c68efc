"""The posterior of the unseen ties, by Gibbs sampling, and whole networks drawn from it.

u and v are tied if a Poisson count is positive, whose mean is u's activity times v's popularity
times the summed rates of the blocks that hold the pair. So every sum over pairs factors, and no
step costs more than the people plus the ties. The likelihood covers every pair that the survey
settles, and one law of sociability covers all people. That makes it right however the next person
to interview was chosen from the answers so far, friends of friends included.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from fairim_torch.data.network import Groups, Network
from fairim_torch.surveys.blocks import Blocks
from fairim_torch.surveys.cap import Cap
from fairim_torch.surveys.closure import Friends
from fairim_torch.surveys.sociability import PRIOR_MEAN, Evidence, redraw
from fairim_torch.surveys.survey import Survey, Ties, keys

# Sweeps before the first draw, and between draws.
BURN_IN, THINNING = 30, 2
# The shape of the gamma law of a family's rates: blocks differ by a factor of about two.
BLOCK_SHAPE = 2.0
# The shape of the prior on a family's mean rate. Under 1, a family that explains nothing fades.
FAMILY_SHAPE = 0.3
# No model of ties is right: this one has no cliques, nor hubs who prefer hubs. So each draw scales
# its unseen ties by a log-normal factor with this spread. experiments/surveys measures the cover.
MISFIT = 0.15
# A pair whose count has this mean is tied all but surely. Past it the data say nothing, and the
# rates of a clique would drift without bound.
SATURATED = 4.0


@dataclass(frozen=True, eq=False)
class Parameters:
    """One draw from the posterior. `unreported` is the share of each person's ties that they did
    not report: 1 for the uninterviewed, and otherwise 0 unless the form capped their names.
    `misfit` scales the number of unseen ties."""

    activity: NDArray[np.floating]
    popularity: NDArray[np.floating]
    unreported: NDArray[np.floating]
    rates: NDArray[np.float64]
    misfit: float = 1.0


@dataclass(frozen=True, eq=False)
class Posterior:
    survey: Survey
    blocks: Blocks
    cap: Cap | None
    draws: list[Parameters]
    seed: int

    @classmethod
    def fit(cls, survey: Survey, groups: Groups, count: int, seed: int, plain: int = 0) -> Self:
        """`count` draws of the parameters, each of which stands for one whole network, and then
        `plain` more without the allowance for misfit."""
        blocks, cap = Blocks.of(survey, groups), Cap.of(survey)
        chain = _chain(survey, blocks, cap, np.random.default_rng([seed, 0]))
        # Evenly spread quantiles, so that a few draws span the allowance and do not shift the mean.
        levels = np.random.default_rng([seed, 3]).permutation(count) + 0.5
        misfits = np.exp(MISFIT * ndtri(levels / count))
        draws = [replace(next(chain), misfit=each) for each in misfits / misfits.mean()]
        return cls(survey, blocks, cap, [*draws, *islice(chain, plain)], seed)

    def network(self, index: int) -> Network:
        """The known ties and those of draw `index`. It is the same at every call."""
        return self.survey.network_with(self.unseen(index, self.closure))

    def unseen(self, index: int, closure: float) -> Ties:
        """The ties that draw `index` adds, with the share `closure` rewired around friends."""
        survey, blocks, drawn = self.survey, self.blocks, self.draws[index]
        random = np.random.default_rng([self.seed, 1, index])
        out, into = _unreported(survey, drawn)
        sums = (blocks.members @ out)[blocks.tails] * (blocks.members @ into)[blocks.heads]
        block = np.repeat(np.arange(len(blocks)), random.poisson(drawn.rates * sums * drawn.misfit))
        tails = blocks.pick(blocks.tails[block], out, random)
        heads = blocks.pick(blocks.heads[block], into, random)
        kept, two_way, returned = tails != heads, np.ones(len(block), np.bool_), (tails, heads)
        if survey.network.directed:
            stays, two_way, returned = self._reciprocate(drawn, (tails, heads), random)
            kept &= stays
        tails, heads, block, two_way = tails[kept], heads[kept], block[kept], two_way[kept]
        # A count above 1 is still one tie, so its repeats are rewired together or not at all.
        phase = random.random(len(out))
        loose = np.flatnonzero((phase[tails] + phase[heads]) % 1 < closure)
        # Two-way ties trade ends only with each other, or degrees would change.
        for own, mutual in (loose[two_way[loose]], True), (loose[~two_way[loose]], False):
            if len(own):
                ends = np.array([tails[own], heads[own]])
                one, other = np.sort(ends, 0) if mutual else ends
                first = np.unique(keys(one, other, len(out)), return_index=True)[1]
                # The repeats become loops, which networks leave out.
                ties, heads[own] = (ends[0, first], ends[1, first]), tails[own]
                own = own[first]
                _, heads[own] = self._friends.rewired(ties, blocks.kinds, block[own], random)
        if not survey.network.directed:
            return tails, heads
        return (
            np.concatenate([tails, heads[two_way], returned[0]]),
            np.concatenate([heads, tails[two_way], returned[1]]),
        )

    @cached_property
    def closure(self) -> float:
        """The share of ties to rewire, for friends to be tied as often as the survey found."""
        (seen, plain), (_, closed) = (
            self._friends.closed(self.unseen(0, share), np.random.default_rng([self.seed, 2]))
            for share in (0.0, 1.0)
        )
        if closed <= plain:
            return 0.0
        return float(np.clip((seen - plain) / (closed - plain), 0, 1))

    @cached_property
    def _friends(self) -> Friends:
        return Friends.of(self.survey)

    def _reciprocate(
        self, drawn: Parameters, arcs: Ties, random: np.random.Generator
    ) -> tuple[NDArray, NDArray, Ties]:
        """Which drawn arcs stay, which of them go both ways, and the returns of known arcs.

        A pair is mutual at a share of the smaller of its two arcs' rates, so everyone keeps their
        expected arcs in and out.
        """
        survey, (mutual, single) = self.survey, self.survey.reciprocity
        eagerness, (namers, named) = drawn.activity / drawn.popularity, survey.ties

        def most(tails: NDArray, heads: NDArray) -> NDArray:
            return np.minimum(1, eagerness[heads] / eagerness[tails])

        inside = survey.interviewed[named] & survey.interviewed[namers]
        possible = (most(namers, named) * (1 - drawn.unreported[named]))[inside]
        share = random.beta(mutual + 0.5, single / 2 + 0.5)
        share = min(1.0, share * (len(possible) + 1) / (possible.sum() + 1))
        chance, coin = share * most(*arcs), random.random(len(arcs[0]))
        two_way = coin > 1 - chance / 2 * drawn.unreported[arcs[1]]
        unasked = drawn.unreported[named] * (not survey.both_ways)
        back = random.random(len(named)) < share * most(namers, named) * unasked
        return two_way | (coin < 1 - chance), two_way, (named[back], namers[back])


def drawn_networks(
    network: Network, interviewed: NDArray[np.int64], groups: Groups, count: int, seed: int
) -> Iterator[Network]:
    """`count` whole networks that agree with the interviews of the people at those positions."""
    survey = Survey.of(network, interviewed)
    if survey.complete:
        return iter([network] * count)
    return map(Posterior.fit(survey, groups, count, seed).network, range(count))


def _unreported(survey: Survey, drawn: Parameters) -> tuple[NDArray, NDArray]:
    """Activity and popularity, in the parts whose product goes unseen."""
    into = drawn.popularity * drawn.unreported if survey.both_ways else drawn.popularity
    return (drawn.activity * drawn.unreported).astype(float), into.astype(float)


def _chain(
    survey: Survey, blocks: Blocks, cap: Cap | None, random: np.random.Generator
) -> Iterator[Parameters]:
    nodes, directed, (tails, heads) = survey.network.nodes, survey.network.directed, survey.ties
    # An undirected tie within a set could have been drawn from either end.
    ways = np.append(1 + (blocks.tails == blocks.heads) * (not directed), 0)
    ones, law, noise = np.ones(nodes), PRIOR_MEAN, np.ones(len(blocks))
    now = Parameters(ones, ones, 1.0 - survey.interviewed, blocks.scale)
    sweeps = BURN_IN
    while True:
        if cap is not None:
            now = replace(now, unreported=now.unreported.copy())
            now.unreported[cap.people] = cap.unreported(random)
        for _ in range(sweeps):
            rates = (np.append(now.rates, 0) * ways)[blocks.of_ties].cumsum(1)
            tie = _events(now.activity[tails] * now.popularity[heads] * rates[:, -1], random)
            place = (rates[tie] < (rates[tie, -1] * random.random(len(tie)))[:, None]).sum(1)
            counts = np.bincount(blocks.of_ties[tie, place], minlength=len(blocks))
            now, noise = _with_rates(survey, blocks, now, counts, noise, random)
            out, into = _unreported(survey, now)
            as_tail = blocks.toward(now.rates, now.popularity)
            as_tail -= now.unreported * blocks.toward(now.rates, into)
            as_head = blocks.toward(now.rates, now.activity, inward=True)
            as_head -= into / now.popularity * blocks.toward(now.rates, out, inward=True)
            outward = Evidence(np.bincount(tails[tie], minlength=nodes), as_tail.clip(min=0))
            inward = Evidence(np.bincount(heads[tie], minlength=nodes), as_head.clip(min=0))
            if not directed:
                inward = Evidence(inward.ties + outward.ties, inward.exposure + outward.exposure)
            law, activity, popularity = redraw(law, inward, outward if directed else None, random)
            now = replace(now, activity=activity, popularity=popularity)
            now, noise = _with_rates(survey, blocks, now, counts, noise, random)
        yield now
        sweeps = THINNING


def _events(means: NDArray, random: np.random.Generator) -> NDArray[np.int64]:
    """Each tie's number, as often as its Poisson count, given that the count is positive."""
    means = means.clip(max=SATURATED)
    after_the_first = means + np.log1p(np.expm1(-means) * random.random(len(means)))
    return np.repeat(np.arange(len(means)), 1 + random.poisson(after_the_first.clip(min=0)))


def _with_rates(
    survey: Survey,
    blocks: Blocks,
    now: Parameters,
    counts: NDArray,
    noise: NDArray,
    random: np.random.Generator,
) -> tuple[Parameters, NDArray]:
    """Draws each family's mean rate, and then the `noise` by which its blocks differ from it."""
    settled = blocks.pairs(now.activity, now.popularity) - blocks.pairs(*_unreported(survey, now))
    exposure = blocks.scale * settled.clip(min=0)
    mean = random.gamma(FAMILY_SHAPE + np.bincount(blocks.family, counts))
    mean = (mean / (1 + np.bincount(blocks.family, noise * exposure)))[blocks.family]
    noise = random.gamma(BLOCK_SHAPE + counts) / (BLOCK_SHAPE + mean * exposure)
    return replace(now, rates=blocks.scale * mean * noise), noise
