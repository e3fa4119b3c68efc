"""Surveys that take only so many names: whoever gave that many may have more ties."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, betainc, gammaln, ndtr, softmax

from fairim_torch.numerics import LEAST_LIKELIHOOD
from fairim_torch.surveys.survey import Survey

# Answers that stop this abruptly by chance less often than this were stopped by the form.
SIGNIFICANCE = 0.01
# Fewer people than this with the most names show nothing.
FEWEST_AT_CAP = 3
# A cap also says how many of those who reach it name none but the uninterviewed. Real caps gave
# up to 1.8 times that many, and chance ties for the most names gave 3.6 times or more.
MOST_EXCESS = 2.5
# Counts thin out faster as they grow, so the step past the largest is taken to be this much rarer.
THINNING = 0.8
# The log-normal laws of degree that are weighed: the logs of median over cap, and the spreads.
MEDIANS, SPREADS = np.linspace(-1.5, 3.5, 51), np.linspace(0.15, 1.35, 13)
# Their prior: a form's cap is usually near the typical degree, and degrees vary about twofold.
MEDIAN_PRIOR, SPREAD_PRIOR = (0.0, 1.0), (0.7, 0.3)
# Degrees are weighed up to this many times the cap.
LARGEST_MULTIPLE = 100


@dataclass(frozen=True, eq=False)
class Cap:
    """The posterior of the degrees of the `people` who gave all the `names` allowed.

    Each law of degree has a row in `laws`, a posterior `weight`, and a chance that a tie is
    `named_back`: reported by its other end. `seen` counts each of these people's known ties.
    """

    names: int
    people: NDArray[np.int64]
    seen: NDArray[np.int64]
    laws: NDArray[np.float64]
    weight: NDArray[np.float64]
    named_back: NDArray[np.float64]

    @classmethod
    def of(cls, survey: Survey) -> "Cap | None":
        """None unless the answers stop abruptly at some count."""
        directed, interviewed = survey.network.directed, survey.interviewed
        if directed and survey.both_ways:
            return None
        tails, heads = survey.ties
        if not directed:
            tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        seen = np.bincount(tails, minlength=len(interviewed))[interviewed]
        # Either end may have reported an undirected tie, unless only one was asked.
        surely = tails if directed else tails[~interviewed[heads]]
        own = np.bincount(surely, minlength=len(interviewed))[interviewed]
        if not _stops_abruptly(own, seen):
            return None
        cap = int(own.max())
        names, degrees = np.minimum(seen, cap), np.arange(LARGEST_MULTIPLE * cap)
        laws, log_weight = _laws(cap, len(degrees))
        censored = np.column_stack([laws[:, :cap], laws[:, cap:].sum(1)])
        log_weight += np.log(censored + LEAST_LIKELIHOOD) @ np.bincount(names)
        # The chance that the person at the end of a tie has room to name it.
        room = (laws @ np.minimum(degrees, cap) / (laws @ degrees)).clip(max=1 - 1e-9)
        if directed:
            # Arcs may go unreturned for other reasons, so reciprocity is only a floor on this.
            mutual, single = survey.reciprocity
            log_weight += np.log(betainc(2 * mutual + 1, single + 1, room) + LEAST_LIKELIHOOD)
            named_back = np.zeros(len(laws))
        else:
            # Names outnumber ties by the pairs who named each other.
            inside = int(seen.sum() - own.sum()) // 2
            mutual = int(np.clip(names.sum() - own.sum() - inside, 0, inside))
            both = room / (2 - room)
            log_weight += mutual * np.log(both) + (inside - mutual) * np.log1p(-both)
            named_back = room * (inside + mutual) / names.sum()
        people = np.flatnonzero(interviewed)[seen >= cap]
        return cls(cap, people, seen[seen >= cap], laws, softmax(log_weight), named_back)

    def unreported(self, random: np.random.Generator) -> NDArray[np.float64]:
        """One draw of the share of their ties that each of `people` left out."""
        law = random.choice(len(self.laws), p=self.weight)
        degrees = np.empty(len(self.people))
        for seen in np.unique(self.seen).tolist():
            options = np.arange(seen, max(seen + 1, self.laws.shape[1]))
            hidden = options - seen
            # Of the ties past the cap, all but `hidden` were named by their other ends.
            chance = gammaln(options - self.names + 1) - gammaln(hidden + 1)
            chance += hidden * np.log1p(-self.named_back[law])
            chance += np.log(self.laws[law].take(options, mode="clip") + LEAST_LIKELIHOOD)
            alike = self.seen == seen
            degrees[alike] = random.choice(options, int(alike.sum()), p=softmax(chance))
        return 1 - self.names / degrees


def _stops_abruptly(own: NDArray[np.int64], seen: NDArray[np.int64]) -> bool:
    """Whether someone's `own` names would have exceeded the most, had the form allowed it."""
    most = int(own.max(initial=0))
    at_most, below = int((own == most).sum()), int((own == most - 1).sum())
    if most < 2 or at_most < FEWEST_AT_CAP:
        return False
    outward = own.sum() / np.minimum(seen, most).sum()
    if at_most > MOST_EXCESS * (seen >= most).sum() * outward**most:
        return False
    none_went_on = (1 - THINNING * at_most / (at_most + below)) ** at_most
    none_of_the_busiest = bdtr(most, seen[seen > most], own.sum() / seen.sum()).prod()
    return bool(none_went_on * none_of_the_busiest < SIGNIFICANCE)


def _laws(cap: int, degrees: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each law's chance of each degree, of shape (laws, degrees), and the log of its prior."""
    median, spread = (each.reshape(-1, 1) for each in np.meshgrid(MEDIANS, SPREADS))
    # The law is of degree + 1, so that some people have no ties.
    below = ndtr((np.log((np.arange(degrees) + 1.5) / (cap + 1)) - median) / spread)
    prior = ((median - MEDIAN_PRIOR[0]) / MEDIAN_PRIOR[1]) ** 2
    prior += ((spread - SPREAD_PRIOR[0]) / SPREAD_PRIOR[1]) ** 2
    return np.diff(below, prepend=0) / below[:, -1:], -prior.ravel() / 2
