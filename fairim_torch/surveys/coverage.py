"""How much of the network and of each group a survey saw, and the warnings that follow."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fairim_torch.data.network import Groups, Network
from fairim_torch.data.wording import examples, people
from fairim_torch.records import Estimate, SurveyFacts
from fairim_torch.surveys.imputation import Imputation

# With fewer interviews than this, and under this share, a group's ties are mostly guessed from
# other groups'.
FEW_INTERVIEWS, SMALL_SHARE = 3, 0.5
# Past this share of the named without answers, taking their ties as absent loses much reach.
MANY_UNANSWERED = 0.25
# Without a survey's rows, only this many who name each other, and this share who name nobody,
# suggest one. Followers and citations have many who only receive too.
FEWEST_NAMERS, MOSTLY_SILENT = 10, 0.5


def interviewed_in(groups: Groups, interviewed: NDArray[np.bool_]) -> NDArray[np.int64]:
    """How many of each group were interviewed."""
    by_stratum = np.bincount(groups.stratum_of[interviewed], minlength=len(groups.membership))
    return by_stratum @ groups.membership


def survey_facts(imputation: Imputation) -> SurveyFacts:
    """What a result records of the survey and of the draws."""
    known = imputation.survey.network.arcs
    unseen = [1 - known / each.arcs if each.arcs else 0.0 for each in imputation.scoring]
    share = Estimate(float(np.mean(unseen)), *np.quantile(unseen, [0.025, 0.975]).tolist())
    asked = int(imputation.survey.interviewed.sum())
    return SurveyFacts(asked, share, len(unseen), imputation.cap)


def caveats(imputation: Imputation, groups: Groups) -> Iterator[str]:
    """The warnings of a result that rests on drawn ties."""
    counts = interviewed_in(groups, imputation.survey.interviewed)
    barely = np.flatnonzero((counts < FEW_INTERVIEWS) & (counts < SMALL_SHARE * groups.sizes))
    if len(barely):
        yield (
            f"The survey barely saw {examples(groups.names[at] for at in barely)}, with fewer than "
            f"{FEW_INTERVIEWS} interviews{' each' * (len(barely) > 1)}. Such a group's figures "
            "rest mostly on what other groups said. task=interviews says whom to ask next."
        )
    if imputation.cap is not None:
        yield (
            f"Nobody seems to have given more than {imputation.cap} names, so the survey was taken "
            "to stop there. Those who gave that many were given further, unseen ties, whose number "
            "is a rough estimate."
        )


def unannounced(network: Network) -> Iterator[str]:
    """The warning for a network that looks like a partial survey, where no key says that it is."""
    if network.directed or "unanswered" in network.facts:
        names = np.bincount(network.sources, minlength=network.nodes) > 0
        named = np.diff(network.offsets) > 0
        silent, many = network.facts.get("unanswered"), MANY_UNANSWERED
        if silent is None and (names & named).sum() >= FEWEST_NAMERS:
            silent, many = int((named & ~names).sum()), MOSTLY_SILENT
        if silent and silent > many * named.sum():
            yield (
                f"Of those who were named, {people(silent)} gave no answers, and were taken to "
                "have no other ties. If they were not interviewed, the reach is too low and its "
                "intervals too narrow: say who was with interviewed=."
            )
